#include "planners/route/rrt/corridor.h"

#include "planners/route/common/sampler.h"

// The corridor's half width starts at this share of the leg, and grows by as much again every so
// many iterations.
static const double FIRST_WIDTH = 0.1, WIDENING_ITERATIONS = 500;
static const double HEADING_SPREAD_RAD = 20 * TW_RAD;

// A pose along the path that passes `aside_m` to the left of the leg's middle.
static tw_pose along_edge(const tw_stage *stage, double aside_m, double share) {
    double radius_m = tw_limits_at(stage->problem->dynamics, stage->starts->z).radius_m;
    tw_pose start = stage->starts->pose;
    tw_xy goal = tw_xyz_flat(stage->goal.at), middle = tw_xy_mix(tw_pose_xy(start), goal, 0.5);
    double yaw = atan2(goal.y - start.y, goal.x - start.x);
    tw_pose apex = {middle.x - aside_m * sin(yaw), middle.y + aside_m * cos(yaw), yaw};
    tw_dubins out = tw_dubins_shortest(start, apex, radius_m);
    tw_dubins back =
        stage->goal.has_yaw
            ? tw_dubins_shortest(apex, (tw_pose){goal.x, goal.y, stage->goal.yaw}, radius_m)
            : tw_dubins_to_point(apex, goal, radius_m);
    double along_m = share * (out.length_m + back.length_m);
    return along_m < out.length_m ? tw_dubins_pose_at(&out, along_m)
                                  : tw_dubins_pose_at(&back, along_m - out.length_m);
}

bool tw_sample_corridor(const tw_stage *stage, tw_state *sample) {
    tw_box box = tw_scene_box(stage->problem->scene);
    double width_m = tw_max(FIRST_WIDTH * tw_stage_distance_m(stage),
                            stage->problem->dynamics->limits.radius_m) *
                     (1 + (double)stage->stats.iterations / WIDENING_ITERATIONS);
    width_m = tw_min(width_m, tw_xy_distance(box.min, box.max) / 2);
    double along = tw_random_between(stage->random, 0, 1);
    double across = tw_random_between(stage->random, 0, 1);
    tw_pose left = along_edge(stage, width_m, along), right = along_edge(stage, -width_m, along);
    tw_xy place = tw_xy_mix(tw_pose_xy(left), tw_pose_xy(right), across);
    double yaw = left.yaw + across * tw_wrap(right.yaw - left.yaw) +
                 tw_random_between(stage->random, -HEADING_SPREAD_RAD, HEADING_SPREAD_RAD);
    return tw_sample_over(stage, (tw_pose){place.x, place.y, yaw}, sample);
}
