#include "planners/route/common/stage.h"

#include "planners/route/legs.h"

enum {
    ITERATIONS_PER_LOOK = 64 // between checks for a cancellation
};
static const double MIN_WINDOW_MARGIN_M = 1000;

bool tw_stage_iterate(tw_stage *stage, double max_iterations) {
    if ((double)stage->stats.iterations >= max_iterations) {
        stage->failure = "used up max_iterations";
        return false;
    }
    if (stage->stopped || (stage->stats.iterations % ITERATIONS_PER_LOOK == 0 &&
                           tw_should_stop(stage->problem->monitor))) {
        stage->stopped = true;
        return false;
    }
    stage->stats.iterations++;
    return true;
}

void tw_stage_found(tw_stage *stage, double length_m) {
    if (!stage->found) {
        stage->found = true;
        stage->stats.first_route_iteration = stage->stats.iterations;
        stage->stats.first_route_ms = tw_elapsed_ms(stage->problem->monitor);
        stage->stats.first_length_m = length_m;
    }
}

double tw_stage_distance_m(const tw_stage *stage) {
    return tw_xyz_distance(tw_state_xyz(stage->starts), stage->goal.at);
}

double tw_stage_earliest_s(const tw_stage *stage, tw_xy place) {
    return stage->starts->t_s +
           tw_cruise_time_s(&stage->problem->flight->vehicle,
                            tw_xy_distance(tw_pose_xy(stage->starts->pose), place));
}

tw_box tw_stage_window(const tw_stage *stage) {
    tw_box box = tw_scene_box(stage->problem->scene);
    tw_xyz from = tw_state_xyz(stage->starts), to = stage->goal.at;
    double margin_m = tw_max(tw_stage_distance_m(stage), MIN_WINDOW_MARGIN_M);
    return (tw_box){{tw_max(box.min.x, tw_min(from.x, to.x) - margin_m),
                     tw_max(box.min.y, tw_min(from.y, to.y) - margin_m)},
                    {tw_min(box.max.x, tw_max(from.x, to.x) + margin_m),
                     tw_min(box.max.y, tw_max(from.y, to.y) + margin_m)}};
}

static double yaw_toward(tw_xyz from, tw_xyz to) {
    return atan2(to.y - from.y, to.x - from.x);
}

// The allowed yaw that is nearest to the one wanted.
static double allowed_yaw(const tw_waypoint *stop, double yaw) {
    if (!stop->has_yaw) {
        return yaw;
    }
    return stop->yaw +
           tw_clamp(tw_wrap(yaw - stop->yaw), -stop->yaw_tolerance, stop->yaw_tolerance);
}

// Whether an aircraft that ends the leg in this state can stay for its dwell, and then go on.
static bool can_end_in(const tw_stage *stage, const tw_state *state) {
    tw_waypoint end = {
        .at = tw_state_xyz(state), .yaw = state->pose.yaw, .dwell_s = stage->goal.dwell_s};
    return tw_can_dwell(stage->problem, &end, state->t_s) &&
           (!stage->next || tw_can_fly_on(stage->problem, state));
}

bool tw_stage_arrived(const tw_stage *stage, const tw_state *state) {
    const tw_waypoint *goal = &stage->goal;
    return tw_xyz_distance(tw_state_xyz(state), goal->at) < goal->radius_m &&
           (!goal->has_yaw || fabs(tw_wrap(state->pose.yaw - goal->yaw)) <= goal->yaw_tolerance) &&
           can_end_in(stage, state);
}

static bool finish_on(const tw_stage *stage, const tw_state *from, double yaw, tw_link *link) {
    const tw_problem *problem = stage->problem;
    tw_state to = {{stage->goal.at.x, stage->goal.at.y, yaw}, stage->goal.at.z, 0};
    if (!tw_steer_clear(problem, from, &to, link)) {
        return false;
    }
    to.t_s = tw_link_end_s(problem, link, from->t_s);
    return can_end_in(stage, &to);
}

bool tw_stage_finish(const tw_stage *stage, const tw_state *from, tw_link *link) {
    if (from->t_s > stage->starts->t_s && tw_stage_arrived(stage, from)) {
        link->count = 0;
        link->length_m = 0;
        return true;
    }
    const tw_waypoint *goal = &stage->goal;
    double radius_m = tw_limits_at(stage->problem->dynamics, tw_max(from->z, goal->at.z)).radius_m;
    tw_dubins direct = tw_dubins_to_point(from->pose, tw_xyz_flat(goal->at), radius_m);
    double yaw = tw_segment_end(&direct.segments[2]).yaw;
    if (stage->next && !goal->has_yaw) {
        // Half of the turn onto the next leg is best made before the stop.
        double turn_rad = tw_wrap(yaw_toward(goal->at, stage->next->at) - yaw);
        if (finish_on(stage, from, yaw + turn_rad / 2, link)) {
            return true;
        }
    }
    return finish_on(stage, from, allowed_yaw(goal, yaw), link);
}

static void set_starts(tw_stage *stage, const tw_waypoint *start, double t_s) {
    double direct_yaw = yaw_toward(start->at, stage->goal.at);
    stage->start_count = start->has_yaw ? 1 : TW_MAX_STARTS;
    for (size_t i = 0; i < stage->start_count; i++) {
        double yaw = allowed_yaw(start, direct_yaw + 2 * M_PI * (double)i / TW_MAX_STARTS);
        stage->starts[i] = (tw_state){{start->at.x, start->at.y, yaw}, start->at.z, t_s};
    }
}

// Adds a leg's path and its goal's dwell to the track, and moves `at` and `t_s` to their end.
static bool append_stage(tw_stage *stage, tw_track *track, tw_waypoint *at, double *t_s) {
    const tw_problem *problem = stage->problem;
    size_t first = track->count;
    bool stored = tw_track_append(track, problem->scratch, stage->track.items, stage->track.count);
    for (size_t i = 1; stored && i < stage->corners.count; i++) {
        tw_segment line =
            tw_line_segment(stage->corners.items[i - 1], stage->corners.items[i], TW_PHASE_HOVER);
        stored = tw_track_append(track, problem->scratch, &line, 1);
    }
    if (track->count > first) {
        *t_s +=
            tw_segments_time_s(problem->dynamics, track->items + first, track->count - first, *t_s);
        tw_waypoint end = {.at = tw_segment_last_point(&track->items[track->count - 1])};
        *at = tw_arrival(track, &end);
    }
    if (!stored || stage->goal.dwell_s == 0) {
        return stored;
    }
    tw_segment wait;
    if (!tw_find_wait(problem, at, (tw_range){*t_s, *t_s}, stage->goal.dwell_s, &wait)) {
        stage->found = false;
        stage->failure = "found no room for the dwell";
        return true;
    }
    *t_s += tw_segment_time_s(problem->dynamics, &wait, *t_s);
    return TW_PUSH(problem->scratch, track, wait);
}

static void add_stats(tw_route_stats *total, const tw_route_stats *stage, double began_ms) {
    total->first_route_iteration = total->iterations + stage->first_route_iteration;
    total->iterations += stage->iterations;
    total->first_route_ms = tw_max(stage->first_route_ms - began_ms, 0);
    total->first_length_m += stage->first_length_m;
    total->cost += stage->cost;
}

static bool report_failure(const tw_stage *stage, const char *name, size_t stop,
                           tw_outcome *outcome) {
    tw_geo goal =
        tw_frame_to_geo(tw_scene_frame(stage->problem->scene), tw_xyz_flat(stage->goal.at));
    return tw_no_route(outcome, stage->stopped ? TW_TIME_LIMIT : TW_UNREACHABLE,
                       "%s %s on leg %zu, to %.5f, %.5f; another planner may find a route", name,
                       stage->stopped ? "ran out of time" : stage->failure, stop, goal.lat,
                       goal.lon);
}

bool tw_plan_stages(const tw_problem *problem, const tw_stage_method *method, tw_route *route,
                    tw_error *error) {
    void *report = NULL;
    if (method->report_size &&
        !(report = tw_arena_alloc(problem->results, 1, method->report_size))) {
        return tw_no_memory(error);
    }
    route->stats.report = report;
    tw_random random = {problem->seed};
    tw_waypoint at = problem->stops[0];
    double t_s = problem->start_s, began_ms = tw_elapsed_ms(problem->monitor);
    for (size_t stop = 1; stop < problem->stop_count; stop++) {
        tw_arena scratch = tw_arena_scratch(problem->scratch);
        tw_stage stage = {.problem = problem,
                          .options = problem->options ? problem->options : method->default_options,
                          .goal = problem->stops[stop],
                          .next = stop + 1 < problem->stop_count ? &problem->stops[stop + 1] : NULL,
                          .random = &random,
                          .scratch = &scratch,
                          .report = report,
                          .failure = "ran out of places to go"};
        if (route->track.count) {
            const tw_segment *last = &route->track.items[route->track.count - 1];
            stage.start_path_rad = atan2(last->to_z - last->from_z, last->length_m);
        }
        set_starts(&stage, &at, t_s);
        bool planned = method->plan_stage(&stage) &&
                       (!stage.found || append_stage(&stage, &route->track, &at, &t_s));
        tw_arena_free(&scratch);
        if (!planned) {
            return tw_no_memory(error);
        }
        add_stats(&route->stats, &stage.stats, began_ms);
        route->outcome.cut_short |= stage.stopped;
        if (!stage.found) {
            return report_failure(&stage, method->planner->name, stop, &route->outcome);
        }
    }
    return true;
}
