#include "planners/route/common/sampler.h"

enum {
    DRAWS = 32,
    STRIDE_SAMPLES = 8
};
static const double STEP_RADII = 4, STEPS_PER_LEG = 25, FINISH_STEPS = 3, PENALTY_STEPS = 0.5;
// Keeps the steepest move from needing a helix after rounding.
static const double SLOPE_ROOM = 0.999;
static const double APPROACH_RADII = 5;
// Samples are drawn from the region that a path of a certain length can reach. That length starts
// at this multiple of the direct distance, and grows by the direct distance every so many
// iterations.
static const double FIRST_REACH = 1.4, GROWTH_ITERATIONS = 30000, TURNING_ROOM_RADII = 8;
// Without a ceiling, samples go this share of the leg's length above the ground and the stops.
static const double HEADROOM = 0.1;
// A move keeps this share of the band away from the band's limits, to allow for the ground between
// its samples.
static const double BAND_GUARD = 0.03, MAX_BAND_GUARD_M = 10;

tw_growth tw_growth_for(const tw_stage *stage, double step_m) {
    tw_path_limits wing =
        tw_limits_at(stage->problem->dynamics, tw_min(stage->starts->z, stage->goal.at.z));
    double usual_m = tw_max(STEP_RADII * wing.radius_m, tw_stage_distance_m(stage) / STEPS_PER_LEG);
    step_m = step_m > 0 ? step_m : usual_m;
    return (tw_growth){wing, step_m, FINISH_STEPS * step_m,
                       PENALTY_STEPS * tw_min(step_m, usual_m)};
}

bool tw_growth_continues(tw_stage *stage, double min_iterations, double max_iterations) {
    // A direct link from the start is the shortest route there is.
    if (stage->found && stage->stats.first_route_iteration == 0) {
        return false;
    }
    return tw_stage_iterate(stage,
                            stage->found ? tw_min(min_iterations, max_iterations) : max_iterations);
}

static double region_reach_m(const tw_stage *stage) {
    const tw_path_limits *wing = &stage->problem->dynamics->limits;
    double rise_m = stage->goal.at.z - stage->starts->z;
    double direct_m =
        tw_max(tw_stage_distance_m(stage), tw_max(rise_m / wing->climb, -rise_m / wing->descent));
    return (direct_m + TURNING_ROOM_RADII * wing->radius_m) *
           (FIRST_REACH + (double)stage->stats.iterations / GROWTH_ITERATIONS);
}

bool tw_sample_over(const tw_stage *stage, tw_pose pose, tw_state *sample) {
    tw_range band = tw_band_at(stage->problem->scene, tw_pose_xy(pose));
    double top_z = tw_max(band.low, tw_max(stage->starts->z, stage->goal.at.z)) +
                   HEADROOM * tw_stage_distance_m(stage);
    *sample =
        (tw_state){pose, tw_random_between(stage->random, band.low, tw_min(band.high, top_z)), 0};
    return !isnan(band.low);
}

static tw_xy in_ellipse(tw_random *random, tw_xy focus, tw_xy other, tw_xy half_axes) {
    double yaw = atan2(other.y - focus.y, other.x - focus.x);
    double radius = sqrt(tw_random_between(random, 0, 1));
    double angle = tw_random_between(random, 0, 2 * M_PI);
    double along = half_axes.x * radius * cos(angle), across = half_axes.y * radius * sin(angle);
    return tw_xy_add(tw_xy_mix(focus, other, 0.5), (tw_xy){along * cos(yaw) - across * sin(yaw),
                                                           along * sin(yaw) + across * cos(yaw)});
}

static tw_xy in_box(tw_random *random, tw_box box) {
    double x = tw_random_between(random, box.min.x, box.max.x);
    return (tw_xy){x, tw_random_between(random, box.min.y, box.max.y)};
}

bool tw_sample_uniform(const tw_stage *stage, double longest_m, tw_state *sample) {
    double reach_m = tw_min(region_reach_m(stage), longest_m);
    tw_xy start = tw_pose_xy(stage->starts->pose), goal = tw_xyz_flat(stage->goal.at);
    double direct_m = tw_xy_distance(start, goal);
    tw_xy half_axes = {reach_m / 2, sqrt(tw_max(reach_m * reach_m - direct_m * direct_m, 0)) / 2};
    tw_box box = tw_scene_box(stage->problem->scene);
    tw_xy size = tw_xy_sub(box.max, box.min);
    bool box_is_smaller = size.x * size.y < M_PI * half_axes.x * half_axes.y;
    for (int draw = 0; draw < DRAWS; draw++) {
        tw_xy place = box_is_smaller ? in_box(stage->random, box)
                                     : in_ellipse(stage->random, start, goal, half_axes);
        tw_pose pose = {place.x, place.y, tw_random_between(stage->random, -M_PI, M_PI)};
        if (tw_xy_distance(start, place) + tw_xy_distance(place, goal) <= reach_m &&
            tw_sample_over(stage, pose, sample)) {
            return true;
        }
    }
    return false;
}

bool tw_sample_goal(const tw_stage *stage, double bias, tw_state *sample) {
    if (tw_random_between(stage->random, 0, 1) >= bias) {
        return false;
    }
    const tw_waypoint *goal = &stage->goal;
    double spread = goal->has_yaw ? goal->yaw_tolerance : M_PI;
    double yaw = goal->yaw + tw_random_between(stage->random, -spread, spread);
    *sample = (tw_state){{goal->at.x, goal->at.y, yaw}, goal->at.z, 0};

    // A goal among obstacles has few approaches, so the states that lead into it are drawn too.
    tw_path_limits wing = tw_limits_at(stage->problem->dynamics, goal->at.z);
    double curvature = tw_clamp(tw_random_between(stage->random, -2, 2), -1, 1) / wing.radius_m;
    double back_m = tw_random_between(stage->random, 0, APPROACH_RADII * wing.radius_m);
    double slope = tw_random_between(stage->random, -wing.descent, wing.climb);
    tw_segment approach =
        tw_arc_segment(tw_pose_advance(sample->pose, curvature, -back_m), curvature, back_m,
                       goal->at.z - slope * back_m, goal->at.z);
    if (tw_segments_clear(stage->problem->dynamics, stage->problem->scene, &approach, 1,
                          tw_stage_earliest_s(stage, tw_pose_xy(approach.from)))) {
        *sample = (tw_state){approach.from, approach.from_z, 0};
    }
    return true;
}

tw_pose tw_dubins_pose_at(const tw_dubins *path, double distance_m) {
    const tw_segment *segment = path->segments;
    for (; segment < &path->segments[2] && distance_m > segment->length_m; segment++) {
        distance_m -= segment->length_m;
    }
    return tw_pose_advance(segment->from, segment->curvature,
                           tw_min(distance_m, segment->length_m));
}

static tw_stride stride_along(const tw_problem *problem, tw_dubins path, double from_z,
                              double rise_m, double length_m) {
    tw_range agl = tw_scene_agl(problem->scene);
    double guard_m = tw_min(BAND_GUARD * (agl.high - agl.low), MAX_BAND_GUARD_M);
    tw_range slopes = {-SLOPE_ROOM * problem->dynamics->limits.descent,
                       SLOPE_ROOM * problem->dynamics->limits.climb};
    tw_stride stride = {.path = path, .end = path.segments->from};
    length_m = tw_min(length_m, path.length_m);
    for (int i = 1; i <= STRIDE_SAMPLES; i++) {
        double share = (double)i / STRIDE_SAMPLES, along_m = share * length_m;
        tw_pose pose = tw_dubins_pose_at(&path, along_m);
        tw_range band = tw_band_at(problem->scene, tw_pose_xy(pose));
        slopes.low = tw_max(slopes.low, (band.low + share * guard_m - from_z) / along_m);
        slopes.high = tw_min(slopes.high, (band.high - share * guard_m - from_z) / along_m);
        if (!(slopes.low <= slopes.high)) {
            break;
        }
        stride.end = pose;
        stride.length_m = along_m;
        stride.slope = tw_clamp(rise_m / length_m, slopes.low, slopes.high);
    }
    return stride;
}

tw_stride tw_stride_toward(const tw_problem *problem, const tw_state *from, const tw_state *sample,
                           double length_m) {
    tw_path_limits wing =
        tw_limits_at(problem->dynamics, from->z + length_m * problem->dynamics->limits.climb);
    tw_dubins direct = tw_dubins_shortest(from->pose, sample->pose, wing.radius_m);
    double rise_m = sample->z - from->z, slope = rise_m / direct.length_m;
    tw_stride stride = stride_along(problem, direct, from->z, rise_m, length_m);
    bool too_steep = slope > wing.climb || slope < -wing.descent;
    bool cornered =
        stride.length_m < tw_min(wing.radius_m * M_PI, tw_min(length_m, direct.length_m) / 2);
    if (!too_steep && !cornered) {
        return stride;
    }
    // Like a Dubins airplane, the move begins with a helix if that gains more of the height that is
    // needed, or leads out of a corner.
    double turn_m = tw_min(length_m, wing.radius_m * (M_PI + fabs(tw_wrap(sample->pose.yaw))));
    tw_segment turn =
        tw_arc_segment(from->pose, copysign(1 / wing.radius_m, sample->pose.yaw), turn_m, 0, 0);
    tw_segment end = {.from = tw_segment_end(&turn)};
    tw_stride winding =
        stride_along(problem, (tw_dubins){{turn, end, end}, turn_m}, from->z, rise_m, length_m);
    bool better = cornered ? winding.length_m > stride.length_m
                           : rise_m * winding.slope * winding.length_m >
                                 rise_m * stride.slope * stride.length_m;
    return better ? winding : stride;
}
