#include "planners/route/legs.h"

// Times are rounded to milliseconds, and twice on the way.
static const double ROUNDING_S = 0.002;

tw_waypoint tw_arrival(const tw_track *track, const tw_waypoint *stop) {
    const tw_segment *last = track->count ? &track->items[track->count - 1] : NULL;
    if (!last || !tw_segment_has_heading(last)) {
        return *stop;
    }
    tw_pose end = tw_segment_end(last);
    return (tw_waypoint){.at = {end.x, end.y, last->to_z},
                         .has_yaw = true,
                         .yaw = end.yaw,
                         .dwell_s = stop->dwell_s};
}

bool tw_find_wait(const tw_problem *problem, const tw_waypoint *stop, tw_range begin_s,
                  double duration_s, tw_segment *wait) {
    const tw_dynamics *dynamics = problem->dynamics;
    tw_pose pose = {stop->at.x, stop->at.y, stop->yaw};
    for (int choice = 0; choice < dynamics->model->wait_choices; choice++) {
        *wait = dynamics->model->wait(dynamics, pose, stop->at.z,
                                      (tw_range){begin_s.low, begin_s.low + duration_s}, choice);
        // An aircraft at rest is in the same place whenever it came, so one check covers all.
        tw_segment checked = *wait;
        checked.wait_s += wait->wait_s > 0 ? begin_s.high - begin_s.low : 0;
        if (tw_segments_clear(dynamics, problem->scene, &checked, 1, begin_s.low)) {
            return true;
        }
    }
    return false;
}

bool tw_can_dwell(const tw_problem *problem, const tw_waypoint *stop, double t_s) {
    tw_segment wait;
    return stop->dwell_s == 0 ||
           tw_find_wait(problem, stop, (tw_range){t_s, t_s}, stop->dwell_s, &wait);
}

// The scene's time when the lead-in begins.
static double departure_s(const tw_problem *problem) {
    return problem->start_s - problem->lead_in.time_s;
}

bool tw_fly_track(const tw_problem *problem, const tw_track *track, double spacing_m,
                  tw_trajectory *trajectory, tw_error *error) {
    return tw_fly_rounded(problem, track, spacing_m, NULL, trajectory, error);
}

bool tw_fly_rounded(const tw_problem *problem, const tw_track *track, double spacing_m,
                    tw_pitch *pitch, tw_trajectory *trajectory, tw_error *error) {
    const tw_lead *in = &problem->lead_in, *out = &problem->lead_out;
    tw_arena *arena = problem->scratch;
    tw_track whole = {0};
    if (!tw_track_append(&whole, arena, in->segments, in->count) ||
        !tw_track_append(&whole, arena, track->items, track->count) ||
        !tw_track_append(&whole, arena, out->segments, out->count) ||
        (whole.count == 0 && !TW_PUSH(arena, &whole,
                                      tw_line_segment(problem->stops->at, problem->stops->at,
                                                      problem->dynamics->model->cruise_phase)))) {
        return tw_no_memory(error);
    }
    tw_timing_request request = {.dynamics = problem->dynamics,
                                 .scene = problem->scene,
                                 .track = &whole,
                                 .stops = problem->stops,
                                 .stop_count = problem->stop_count,
                                 .start_s = departure_s(problem),
                                 .start_mps = in->speed_mps,
                                 .spacing_m = spacing_m,
                                 .pitch = pitch,
                                 .arena = arena};
    // A rounded corner must not cut into a penalty zone that the track went round.
    tw_cost_model cost = tw_problem_cost(problem);
    bool flown = tw_close_unpaid_zones(&cost, &whole, request.start_s, arena)
                     ? problem->dynamics->model->fly(&request, trajectory, error)
                     : tw_no_memory(error);
    tw_scene_open_penalties(problem->scene);
    return flown;
}

// The legs to and from the ground are below the band, so they are left to the verifier.
bool tw_flown_clear(const tw_problem *problem, const tw_trajectory *trajectory) {
    const tw_xyzt *from = trajectory->items, *to = from + trajectory->count - 1;
    if (!tw_scene_changes(problem->scene, departure_s(problem) + to->t)) {
        return true;
    }
    double from_s = problem->lead_in.ground_s;
    double until_s = problem->lead_out.ground_s > 0 ? to->t - problem->lead_out.ground_s : INFINITY;
    while (from < to && from[1].t < from_s + ROUNDING_S) {
        from++;
    }
    while (from < to && to[-1].t > until_s - 2 * ROUNDING_S) {
        to--;
    }
    return tw_scene_flown_clear(problem->scene, from, (size_t)(to - from) + 1,
                                departure_s(problem));
}
