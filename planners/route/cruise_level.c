#include "planners/route/cruise_level.h"

enum {
    GROUND_SAMPLES = 24,
    LEVELS = 8
};
// A level is worth a second search if it promises to save this share of the leg's time.
static const double LEAST_SAVING = 0.01;
// A level keeps this far inside the band, which is only sampled here.
static const double BAND_ROOM_M = 3;
// Climbs and descents are drawn at this share of their limits, to leave room for turns, and take up
// at most this share of the leg.
static const double SLOPE_SHARE = 0.9, MOST_SLOPING = 0.9;

// The heights that are in the band all along the straight way; low > high for none.
static tw_range level_heights(tw_scene *scene, tw_xyz from, tw_xyz to) {
    tw_range agl = tw_scene_agl(scene), heights = {-INFINITY, INFINITY};
    for (int i = 0; i <= GROUND_SAMPLES; i++) {
        tw_xy place = tw_xyz_flat(tw_xyz_mix(from, to, (double)i / GROUND_SAMPLES));
        double ground_m = tw_scene_ground_m(scene, place);
        if (isnan(ground_m)) {
            return (tw_range){1, 0};
        }
        heights = (tw_range){tw_max(heights.low, ground_m + agl.low + BAND_ROOM_M),
                             tw_min(heights.high, ground_m + agl.high - BAND_ROOM_M)};
    }
    return heights;
}

// The slope, up or down, that can be flown at cruise speed on any course.
static double cruise_slope(const tw_dynamics *dynamics, bool up) {
    double rate_mps = up ? dynamics->climb_mps : dynamics->descent_mps;
    return SLOPE_SHARE * tw_min(up ? dynamics->limits.climb : dynamics->limits.descent,
                                tw_cruise_time_s(dynamics->vehicle, rate_mps));
}

// The time of a leg that cruises at `z`, and the ends of its level part. Infinite if it cannot.
static double time_at_level_s(const tw_problem *problem, tw_xyzt from, tw_xyz to, double z,
                              tw_xyz level[2]) {
    const tw_dynamics *dynamics = problem->dynamics;
    double span_m = tw_xy_distance((tw_xy){from.x, from.y}, tw_xyz_flat(to));
    double turn_m = 2 * dynamics->limits.radius_m + 1;
    double first = (turn_m + fabs(z - from.z) / cruise_slope(dynamics, z > from.z)) / span_m;
    double last = (turn_m + fabs(to.z - z) / cruise_slope(dynamics, to.z > z)) / span_m;
    if (!(first + last < MOST_SLOPING)) {
        return INFINITY;
    }
    tw_xyzt at = from;
    for (size_t i = 0; i < 2; i++) {
        level[i] = tw_xyz_mix(tw_xyzt_place(from), to, i ? 1 - last : first);
        level[i].z = z;
        at = tw_xyz_at(level[i], at.t + tw_line_time_s(dynamics, at, level[i]));
        if (!tw_scene_clear(problem->scene, (tw_xyzt){at.x, at.y, z - 1, at.t},
                            (tw_xyzt){at.x, at.y, z + 1, at.t})) {
            return INFINITY;
        }
    }
    return at.t + tw_line_time_s(dynamics, at, to) - from.t;
}

// False if no level beats the straight way, whose time is `straight_s`.
static bool find_level(const tw_problem *problem, tw_xyzt from, tw_xyz to, double straight_s,
                       tw_xyz best[2]) {
    tw_range heights = level_heights(problem->scene, tw_xyzt_place(from), to);
    double span_m = tw_xy_distance((tw_xy){from.x, from.y}, tw_xyz_flat(to));
    double peak_m =
        MOST_SLOPING * span_m /
        (1 / cruise_slope(problem->dynamics, true) + 1 / cruise_slope(problem->dynamics, false));
    heights = (tw_range){tw_max(heights.low, tw_min(from.z, to.z) - peak_m),
                         tw_min(heights.high, tw_max(from.z, to.z) + peak_m)};
    double wanted_s = (1 - LEAST_SAVING) * straight_s, best_s = wanted_s;
    for (int i = 0; heights.low <= heights.high && i <= LEVELS; i++) {
        tw_xyz level[2];
        double z = tw_mix(heights.low, heights.high, (double)i / LEVELS);
        double time_s = time_at_level_s(problem, from, to, z, level);
        if (time_s < best_s) {
            best_s = time_s;
            best[0] = level[0];
            best[1] = level[1];
        }
    }
    return best_s < wanted_s;
}

bool tw_choose_cruise_levels(const tw_problem *problem, tw_problem *levelled) {
    *levelled = *problem;
    if (!problem->dynamics->air.varies || tw_problem_cost(problem).objective != TW_OBJECTIVE_TIME) {
        return true;
    }
    tw_waypoint *stops = TW_NEW(problem->scratch, tw_waypoint, 3 * problem->stop_count);
    if (!stops) {
        return false;
    }
    size_t count = 0;
    double t_s = problem->start_s;
    stops[count++] = problem->stops[0];
    for (size_t i = 1; i < problem->stop_count; i++) {
        const tw_waypoint *stop = &problem->stops[i];
        tw_xyzt from = tw_xyz_at(stop[-1].at, t_s);
        double straight_s = tw_line_time_s(problem->dynamics, from, stop->at);
        tw_xyz level[2];
        if (find_level(problem, from, stop->at, straight_s, level)) {
            stops[count++] = (tw_waypoint){.at = level[0]};
            stops[count++] = (tw_waypoint){.at = level[1]};
        }
        stops[count++] = *stop;
        t_s += straight_s + stop->dwell_s;
    }
    levelled->stops = stops;
    levelled->stop_count = count;
    return true;
}
