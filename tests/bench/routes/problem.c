#include "tests/bench/routes/problem.h"

#include "planners/route/stops.h"
#include "planners/vehicle/fixed_wing/dubins.h"
#include "tests/bench/routes/suite.h"

// The band that is sampled where a request sets no ceiling.
static const double OPEN_BAND_M = 500;
// The ground is looked at on this many lines each way, to bound the heights.
enum {
    GROUND_LINES = 64
};

struct bench_world {
    tw_scene *scene;
    tw_path_limits wing;
};

static bench_state state_of(const tw_waypoint *stop, double free_yaw) {
    return (bench_state){stop->at.x, stop->at.y, stop->at.z, stop->has_yaw ? stop->yaw : free_yaw};
}

static void bound_samples(bench_problem *problem, tw_box allowed) {
    bench_state start = problem->start, goal = problem->goal;
    double room_m =
        tw_max(hypot(goal.x - start.x, goal.y - start.y) / 2, 4 * problem->turn_radius_m);
    bench_state low = {tw_max(tw_min(start.x, goal.x) - room_m, allowed.min.x),
                       tw_max(tw_min(start.y, goal.y) - room_m, allowed.min.y),
                       tw_min(start.z, goal.z), -M_PI};
    bench_state high = {tw_min(tw_max(start.x, goal.x) + room_m, allowed.max.x),
                        tw_min(tw_max(start.y, goal.y) + room_m, allowed.max.y),
                        tw_max(start.z, goal.z), M_PI};
    for (int i = 0; i <= GROUND_LINES; i++) {
        for (int j = 0; j <= GROUND_LINES; j++) {
            double x = tw_mix(low.x, high.x, (double)i / GROUND_LINES);
            double y = tw_mix(low.y, high.y, (double)j / GROUND_LINES);
            low.z = tw_min(bench_height_m(problem, x, y, 0), low.z);
            high.z = tw_max(bench_height_m(problem, x, y, 1), high.z);
        }
    }
    problem->low = low;
    problem->high = high;
}

static bench_problem problem_of(bench_suite *suite, const bench_case *each) {
    tw_arena *arena = &suite->arena;
    tw_job_context context = bench_context(suite, each, arena);
    tw_route_settings settings;
    tw_flight flight;
    tw_error error;
    bench_require(tw_job_settings(each->request, &context, arena, &settings, &error) &&
                      tw_job_flight(each->request, 0, context.now_s, arena, &flight, &error),
                  &error);
    const tw_vehicle *vehicle = &flight.vehicle;
    tw_box box;
    tw_frame frame = tw_flight_frame(&flight, &box);
    // The rival gets the vehicle's own limits, with no guard.
    tw_dynamics dynamics = tw_dynamics_of(vehicle, &frame, box);
    tw_path_limits wing = {vehicle->turn_radius_m, tan(vehicle->max_climb_deg * TW_RAD),
                           tan(vehicle->max_descent_deg * TW_RAD)};
    tw_problem placed = {
        .flight = &flight, .dynamics = &dynamics, .scratch = arena, .results = arena};
    tw_outcome outcome = {0};
    bench_require(tw_scene_create(arena, settings.airspace, &settings.rules, (tw_tracking_error){0},
                                  &frame, box, flight.depart_s, &placed.scene, &error) &&
                      tw_place_stops(&placed, &settings, &outcome, &error),
                  &error);
    bench_problem problem = {.name = each->name,
                             .fixed_wing = vehicle->type == TW_FIXED_WING,
                             .turn_radius_m = vehicle->turn_radius_m};
    if (outcome.reason == TW_FOUND) {
        const tw_waypoint *start = placed.stops, *goal = start + placed.stop_count - 1;
        double yaw = atan2(goal->at.y - start->at.y, goal->at.x - start->at.x);
        problem.start = state_of(start, yaw);
        problem.goal = state_of(goal, yaw);
        problem.world = bench_allocated(TW_NEW(arena, struct bench_world, 1));
        *problem.world = (struct bench_world){placed.scene, wing};
        bound_samples(&problem, box);
        // The scene draws an outline when it is first asked, and the rival is not to pay for that.
        for (size_t i = 0; i < tw_scene_obstacle_count(placed.scene); i++) {
            tw_scene_obstacle(placed.scene, i);
        }
    }
    return problem;
}

bench_problem *bench_problems_load(const char *path, size_t *count) {
    static bench_suite suite;
    suite = bench_suite_load(path);
    bench_problem *problems =
        bench_allocated(TW_NEW(&suite.arena, bench_problem, suite.case_count));
    for (size_t i = 0; i < suite.case_count; i++) {
        problems[i] = problem_of(&suite, &suite.cases[i]);
    }
    *count = suite.case_count;
    return problems;
}

double bench_height_m(const bench_problem *problem, double x, double y, double share) {
    tw_scene *scene = problem->world->scene;
    tw_range band_m = tw_scene_agl(scene);
    double top_m = isfinite(band_m.high) ? band_m.high : band_m.low + OPEN_BAND_M;
    return tw_scene_ground_m(scene, (tw_xy){x, y}) + tw_mix(band_m.low, top_m, share);
}

static tw_xyzt place_of(bench_state state) {
    return (tw_xyzt){state.x, state.y, state.z, 0};
}

static tw_airplane_path wing_path(const bench_problem *problem, bench_state from, bench_state to) {
    return tw_dubins_airplane((tw_pose){from.x, from.y, from.yaw}, from.z,
                              (tw_pose){to.x, to.y, to.yaw}, to.z, &problem->world->wing);
}

// The length of a wing's path, without the cost of building it.
double bench_distance_m(const bench_problem *problem, bench_state from, bench_state to) {
    const tw_path_limits *wing = &problem->world->wing;
    double rise_m = to.z - from.z;
    double flat_m = tw_dubins_length_m((tw_pose){from.x, from.y, from.yaw},
                                       (tw_pose){to.x, to.y, to.yaw}, wing->radius_m);
    double climbing_m = rise_m > 0 ? rise_m / wing->climb : -rise_m / wing->descent;
    return tw_xy_length((tw_xy){tw_max(flat_m, climbing_m), rise_m});
}

bench_state bench_interpolate(const bench_problem *problem, bench_state from, bench_state to,
                              double share) {
    tw_airplane_path path = wing_path(problem, from, to);
    double left_m = share * path.length_m;
    for (const tw_segment *segment = path.segments; segment < path.segments + path.count;
         segment++) {
        double flown_m = tw_segment_flown_m(segment);
        if (left_m < flown_m) {
            double part = left_m / flown_m;
            tw_pose pose =
                tw_pose_advance(segment->from, segment->curvature, part * segment->length_m);
            return (bench_state){pose.x, pose.y, tw_mix(segment->from_z, segment->to_z, part),
                                 tw_wrap(pose.yaw)};
        }
        left_m -= flown_m;
    }
    return to;
}

bool bench_motion_clear(const bench_problem *problem, bench_state from, bench_state to) {
    tw_scene *scene = problem->world->scene;
    if (!problem->fixed_wing) {
        return tw_scene_clear(scene, place_of(from), place_of(to));
    }
    // The end alone rules out most motions, and costs far less.
    if (!bench_state_clear(problem, to)) {
        return false;
    }
    tw_airplane_path path = wing_path(problem, from, to);
    for (size_t i = 0; i < path.count; i++) {
        if (!tw_scene_segment_clear(scene, &path.segments[i], (tw_range){0})) {
            return false;
        }
    }
    return true;
}

bool bench_state_clear(const bench_problem *problem, bench_state state) {
    return tw_scene_clear(problem->world->scene, place_of(state), place_of(state));
}
