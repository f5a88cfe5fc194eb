// Runs one of OMPL's planners on each case of a file. For each case it prints the name, and then
// the processor time in ms and the length in m of every route that was shorter than the last. The
// final pair is the last route once it has been simplified.
//
//     bench_ompl CASES.json PLANNER first|anytime LIMIT_MS SEED RANGE sqrt|gnat
//
// PLANNER is rrt, rrt_connect, rrt_star or bit_star. RANGE is in turn radii for a fixed wing and in
// metres for a multirotor, and 0 leaves it to OMPL. The last word chooses how near states are
// found: sqrt is what OMPL takes for a Dubins space, and gnat treats the space as a metric one.
// Building the scene is not timed.
//
// Every planner first tries the direct way. RRT and RRT* also try it from each state that they add.
#include <cmath>
#include <cstdio>
#include <string>
#include <unordered_map>

#include <ompl/base/goals/GoalState.h>
#include <ompl/base/objectives/PathLengthOptimizationObjective.h>
#include <ompl/base/spaces/RealVectorStateSpace.h>
#include <ompl/geometric/PathSimplifier.h>
#include <ompl/geometric/planners/informedtrees/BITstar.h>
#include <ompl/geometric/planners/rrt/RRT.h>
#include <ompl/geometric/planners/rrt/RRTConnect.h>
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
// A tree's shots are compared again each time that the search has run this much longer.
constexpr double REVIEW_GROWTH = 1.2;
// A wing's route is cut into so many pieces and shortened between them, so many times.
constexpr unsigned SIMPLIFIED_STATES = 64, SIMPLIFYING_ROUNDS = 3;

struct Settings {
    std::string planner;
    bool anytime;
    double limit_ms, range;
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

// Notes the states from which the goal can be reached directly. The trees ask about each new state.
class ShotGoal : public ob::GoalState {
  public:
    ShotGoal(const ob::SpaceInformationPtr &space, const ob::State *start)
        : GoalState(space), start_(start) {
    }

    bool isSatisfied(const ob::State *state, double *distance) const override {
        double left_m = si_->distance(state, state_);
        if ((std::isinf(shortest_m) || si_->distance(start_, state) + left_m < shortest_m) &&
            si_->checkMotion(state, state_)) {
            shots[state] = left_m;
        }
        return GoalState::isSatisfied(state, distance);
    }

    mutable std::unordered_map<const ob::State *, double> shots; // with the length of each
    double shortest_m = INFINITY;                                // of the routes so far

  private:
    const ob::State *start_;
};

class Tree {
  public:
    virtual ~Tree() = default;
    // The shortest route that ends in one of the goal's shots, of which there must be one.
    virtual og::PathGeometric best_shot(const ShotGoal &goal) const = 0;
};

template <class Base> class Shooting : public Base, public Tree {
  public:
    using Base::Base;

    og::PathGeometric best_shot(const ShotGoal &goal) const override {
        std::vector<typename Base::Motion *> motions;
        this->nn_->list(motions);
        const typename Base::Motion *best = nullptr;
        double best_m = INFINITY;
        for (const auto *motion : motions) {
            auto shot = goal.shots.find(motion->state);
            double length_m = shot == goal.shots.end() ? INFINITY : shot->second;
            for (const auto *at = motion; at->parent && length_m < best_m; at = at->parent) {
                length_m += this->si_->distance(at->parent->state, at->state);
            }
            if (length_m < best_m) {
                best = motion;
                best_m = length_m;
            }
        }
        og::PathGeometric path(this->si_, goal.getState());
        for (; best; best = best->parent) {
            path.append(best->state);
        }
        path.reverse();
        return path;
    }
};

// RRTConnect takes part steps from the goal as if a path could be flown backward. On wings they may
// lead nowhere for ever, so it is given whole steps only.
double range_m(const bench_problem &problem, const Settings &settings) {
    if (!problem.fixed_wing) {
        return settings.range;
    }
    return settings.planner == "rrt_connect" ? 1e9 : settings.range * problem.turn_radius_m;
}

ob::PlannerPtr make_planner(const std::string &name, const ob::SpaceInformationPtr &space,
                            double range_m) {
    if (name == "bit_star") {
        return std::make_shared<og::BITstar>(space);
    }
    ob::PlannerPtr planner;
    if (name == "rrt") {
        planner = std::make_shared<Shooting<og::RRT>>(space);
    } else if (name == "rrt_star") {
        planner = std::make_shared<Shooting<og::RRTstar>>(space);
    } else {
        planner = std::make_shared<og::RRTConnect>(space);
    }
    planner->params().setParam("range", std::to_string(range_m));
    return planner;
}

// OMPL's fullest simplification. In a Dubins space that only drops states, so a wing's route is
// also given more states to choose from. What no longer passes the collision checks is not kept.
double simplified_m(const bench_problem &problem, const og::PathGeometric &found) {
    ob::SpaceInformationPtr space = make_space(problem, false);
    og::PathSimplifier simplifier(space);
    og::PathGeometric best(space);
    for (size_t i = 0; i < found.getStateCount(); i++) {
        best.append(found.getState(i));
    }
    for (unsigned round = 0; round <= (problem.fixed_wing ? SIMPLIFYING_ROUNDS : 0); round++) {
        og::PathGeometric tried = best;
        if (round == 0) {
            simplifier.simplifyMax(tried);
        } else {
            tried.interpolate(SIMPLIFIED_STATES);
            simplifier.reduceVertices(tried);
        }
        if (tried.length() < best.length() && tried.check()) {
            best = tried;
        }
    }
    return best.length();
}

// One planner's run on one case.
class Race {
  public:
    Race(const bench_problem &problem, const Settings &settings)
        : problem_(problem), settings_(settings), space_(make_space(problem, settings.gnat)),
          start_(space_), goal_(std::make_shared<ShotGoal>(space_, start_.get())), best_(space_),
          definition_(std::make_shared<ob::ProblemDefinition>(space_)) {
        ob::ScopedState<> goal(space_);
        write_state(problem, problem.start, start_.get());
        write_state(problem, problem.goal, goal.get());
        goal_->setState(goal);
        goal_->setThreshold(1.0);
        definition_->addStartState(start_);
        definition_->setGoal(goal_);
        definition_->setOptimizationObjective(
            std::make_shared<ob::PathLengthOptimizationObjective>(space_));
        definition_->setIntermediateSolutionCallback(
            [this](const ob::Planner *, const std::vector<const ob::State *> &,
                   const ob::Cost cost) { report(cost.value()); });
        planner_ = make_planner(settings.planner, space_, range_m(problem, settings));
        planner_->setProblemDefinition(definition_);
        planner_->setup();
        tree_ = dynamic_cast<const Tree *>(planner_.get());
    }

    void run() {
        start_ms_ = bench_cpu_ms();
        if (space_->checkMotion(start_.get(), goal_->getState())) {
            offer(og::PathGeometric(space_, start_.get(), goal_->getState()));
        } else {
            planner_->solve(ob::PlannerTerminationCondition([this] { return is_over(); }));
            review_shots();
        }
        if (definition_->hasExactSolution()) {
            offer(*definition_->getSolutionPath()->as<og::PathGeometric>());
        }
        if (best_.getStateCount()) {
            double length_m = simplified_m(problem_, best_);
            std::printf("\t%.3f\t%.3f", bench_cpu_ms() - start_ms_, length_m);
        }
    }

  private:
    void report(double length_m) {
        if (length_m < goal_->shortest_m - 0.001) {
            std::printf("\t%.3f\t%.3f", bench_cpu_ms() - start_ms_, length_m);
            goal_->shortest_m = length_m;
        }
    }

    void offer(const og::PathGeometric &path) {
        report(path.length());
        if (best_.getStateCount() == 0 || path.length() < best_.length()) {
            best_ = path;
        }
    }

    void review_shots() {
        if (tree_ && !goal_->shots.empty()) {
            offer(tree_->best_shot(*goal_));
            review_ms_ = REVIEW_GROWTH * (bench_cpu_ms() - start_ms_);
        }
    }

    bool is_over() {
        if (++iterations_ % ITERATIONS_PER_READING == 0) {
            elapsed_ms_ = bench_cpu_ms() - start_ms_;
        }
        if (elapsed_ms_ >= review_ms_) {
            review_shots();
        }
        return elapsed_ms_ > settings_.limit_ms ||
               (!settings_.anytime && std::isfinite(goal_->shortest_m));
    }

    const bench_problem &problem_;
    const Settings &settings_;
    ob::SpaceInformationPtr space_;
    ob::ScopedState<> start_;
    std::shared_ptr<ShotGoal> goal_;
    og::PathGeometric best_;
    ob::ProblemDefinitionPtr definition_;
    ob::PlannerPtr planner_;
    const Tree *tree_ = nullptr;
    double start_ms_ = 0, elapsed_ms_ = 0, review_ms_ = 0;
    unsigned iterations_ = 0;
};

} // namespace

int main(int argc, char **argv) {
    if (argc != 8) {
        std::fputs("Usage: bench_ompl CASES.json PLANNER first|anytime LIMIT_MS SEED RANGE "
                   "sqrt|gnat\n",
                   stderr);
        return 2;
    }
    ompl::msg::setLogLevel(ompl::msg::LOG_ERROR);
    ompl::RNG::setSeed(std::stoul(argv[5]));
    Settings settings = {argv[2], std::string(argv[3]) == "anytime", std::stod(argv[4]),
                         std::stod(argv[6]), std::string(argv[7]) == "gnat"};
    size_t count;
    const bench_problem *problems = bench_problems_load(argv[1], &count);
    for (const bench_problem *problem = problems; problem < problems + count; problem++) {
        std::fputs(problem->name, stdout);
        if (problem->world) {
            Race(*problem, settings).run();
        }
        std::puts("");
    }
    return 0;
}
