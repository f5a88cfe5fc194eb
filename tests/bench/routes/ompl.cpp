// Runs one of OMPL's planners on each case of a file. For each case it prints the name, and then
// the processor time in ms and the length in m of every route that was shorter than the last.
//
//     bench_ompl CASES.json rrt|rrt_star|bit_star LIMIT_MS SEED RANGE sqrt|gnat
//
// RANGE is in turn radii, and 0 leaves it to OMPL. The last word chooses how near states are found:
// sqrt is what OMPL takes for a Dubins space, and gnat treats the space as a metric one. Building
// the scene is not timed.
#include <cmath>
#include <cstdio>
#include <string>

#include <ompl/base/objectives/PathLengthOptimizationObjective.h>
#include <ompl/base/spaces/RealVectorStateSpace.h>
#include <ompl/geometric/planners/informedtrees/BITstar.h>
#include <ompl/geometric/planners/rrt/RRT.h>
#include <ompl/geometric/planners/rrt/RRTstar.h>

extern "C" {
#include "tests/bench/routes/clock.h"
#include "tests/bench/routes/problem.h"
}

namespace {

namespace ob = ompl::base;
namespace og = ompl::geometric;

// Reading the clock is a system call, so it is read only once in this many iterations.
constexpr unsigned ITERATIONS_PER_READING = 16;

struct Settings {
    std::string planner;
    double limit_ms, range_radii;
    bool gnat;
};

unsigned dimensions(const bench_problem &problem) {
    return problem.fixed_wing ? 4 : 3;
}

bench_state read_state(const bench_problem &problem, const ob::State *state) {
    const double *values = state->as<ob::RealVectorStateSpace::StateType>()->values;
    return {values[0], values[1], values[2], problem.fixed_wing ? values[3] : 0};
}

void write_state(const bench_problem &problem, bench_state from, ob::State *state) {
    const double values[] = {from.x, from.y, from.z, from.yaw};
    std::copy_n(values, dimensions(problem),
                state->as<ob::RealVectorStateSpace::StateType>()->values);
}

class BandSampler : public ob::RealVectorStateSampler {
  public:
    BandSampler(const ob::StateSpace *space, const bench_problem &problem)
        : RealVectorStateSampler(space), problem_(problem) {
    }

    void sampleUniform(ob::State *state) override {
        bench_state sample;
        do {
            RealVectorStateSampler::sampleUniform(state);
            sample = read_state(problem_, state);
            sample.z = bench_height_m(&problem_, sample.x, sample.y, rng_.uniform01());
        } while (std::isnan(sample.z));
        write_state(problem_, sample, state);
    }

  private:
    const bench_problem &problem_;
};

// (x, y, z, yaw), joined by Talweg's curves.
class DubinsAirplaneSpace : public ob::RealVectorStateSpace {
  public:
    DubinsAirplaneSpace(const bench_problem &problem, bool metric)
        : RealVectorStateSpace(4), problem_(problem), metric_(metric) {
    }

    double distance(const ob::State *from, const ob::State *to) const override {
        return bench_distance_m(&problem_, read_state(problem_, from), read_state(problem_, to));
    }

    void interpolate(const ob::State *from, const ob::State *to, double share,
                     ob::State *state) const override {
        write_state(problem_,
                    bench_interpolate(&problem_, read_state(problem_, from),
                                      read_state(problem_, to), share),
                    state);
    }

    bool isMetricSpace() const override {
        return metric_;
    }
    bool hasSymmetricDistance() const override {
        return false;
    }
    bool hasSymmetricInterpolate() const override {
        return false;
    }

  private:
    const bench_problem &problem_;
    bool metric_;
};

class SceneValidator : public ob::MotionValidator {
  public:
    SceneValidator(const ob::SpaceInformationPtr &information, const bench_problem &problem)
        : MotionValidator(information), problem_(problem) {
    }

    bool checkMotion(const ob::State *from, const ob::State *to) const override {
        return bench_motion_clear(&problem_, read_state(problem_, from), read_state(problem_, to));
    }

    bool checkMotion(const ob::State *, const ob::State *,
                     std::pair<ob::State *, double> &) const override {
        throw ompl::Exception("none of the planners here asks how far a motion is clear");
    }

  private:
    const bench_problem &problem_;
};

ob::SpaceInformationPtr make_space(const bench_problem &problem, bool metric) {
    auto space = problem.fixed_wing ? std::make_shared<DubinsAirplaneSpace>(problem, metric)
                                    : std::make_shared<ob::RealVectorStateSpace>(3);
    ob::RealVectorBounds bounds(4);
    bounds.low = {problem.low.x, problem.low.y, problem.low.z, problem.low.yaw};
    bounds.high = {problem.high.x, problem.high.y, problem.high.z, problem.high.yaw};
    bounds.resize(dimensions(problem));
    space->setBounds(bounds);
    space->setStateSamplerAllocator([&problem](const ob::StateSpace *sampled) {
        return std::make_shared<BandSampler>(sampled, problem);
    });
    auto information = std::make_shared<ob::SpaceInformation>(space);
    information->setStateValidityChecker([&problem](const ob::State *state) {
        return bench_state_clear(&problem, read_state(problem, state));
    });
    information->setMotionValidator(std::make_shared<SceneValidator>(information, problem));
    information->setup();
    return information;
}

ob::PlannerPtr make_planner(const std::string &name, const ob::SpaceInformationPtr &space,
                            double range_m) {
    if (name == "bit_star") {
        return std::make_shared<og::BITstar>(space);
    }
    ob::PlannerPtr planner = name == "rrt" ? ob::PlannerPtr(std::make_shared<og::RRT>(space))
                                           : std::make_shared<og::RRTstar>(space);
    planner->params().setParam("range", std::to_string(range_m));
    return planner;
}

void solve(const bench_problem &problem, const Settings &settings) {
    ob::SpaceInformationPtr space = make_space(problem, settings.gnat);
    ob::ScopedState<> start(space), goal(space);
    write_state(problem, problem.start, start.get());
    write_state(problem, problem.goal, goal.get());
    auto definition = std::make_shared<ob::ProblemDefinition>(space);
    definition->setStartAndGoalStates(start, goal, 1.0);
    definition->setOptimizationObjective(
        std::make_shared<ob::PathLengthOptimizationObjective>(space));
    ob::PlannerPtr planner =
        make_planner(settings.planner, space, settings.range_radii * problem.turn_radius_m);
    planner->setProblemDefinition(definition);
    planner->setup();

    double start_ms = bench_cpu_ms(), shortest_m = INFINITY;
    auto report = [&](double length_m) {
        if (length_m < shortest_m - 0.001) {
            std::printf("\t%.3f\t%.3f", bench_cpu_ms() - start_ms, length_m);
            shortest_m = length_m;
        }
    };
    definition->setIntermediateSolutionCallback([&](const ob::Planner *,
                                                    const std::vector<const ob::State *> &,
                                                    const ob::Cost cost) { report(cost.value()); });
    unsigned iterations = 0;
    bool late = false;
    planner->solve(ob::PlannerTerminationCondition([&] {
        late = late || (++iterations % ITERATIONS_PER_READING == 0 &&
                        bench_cpu_ms() - start_ms > settings.limit_ms);
        return late;
    }));
    if (definition->hasExactSolution()) {
        report(definition->getSolutionPath()->length());
    }
}

} // namespace

int main(int argc, char **argv) {
    if (argc != 7) {
        std::fputs("Usage: bench_ompl CASES.json PLANNER LIMIT_MS SEED RANGE sqrt|gnat\n", stderr);
        return 2;
    }
    ompl::msg::setLogLevel(ompl::msg::LOG_ERROR);
    ompl::RNG::setSeed(std::stoul(argv[4]));
    Settings settings = {argv[2], std::stod(argv[3]), std::stod(argv[5]),
                         std::string(argv[6]) == "gnat"};
    size_t count;
    const bench_problem *problems = bench_problems_load(argv[1], &count);
    for (const bench_problem *problem = problems; problem < problems + count; problem++) {
        std::fputs(problem->name, stdout);
        if (problem->world) {
            solve(*problem, settings);
        }
        std::puts("");
    }
    return 0;
}
