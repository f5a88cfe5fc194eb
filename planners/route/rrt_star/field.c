#include "planners/route/rrt_star/field.h"

static const double INFLUENCE_PER_LEG = 0.1;

// offset / |offset|^4
static tw_xy pull(tw_xyz from, tw_xyz to, double unit_m, double gain) {
    tw_xyz offset = tw_xyz_scale(tw_xyz_sub(to, from), 1 / unit_m);
    double squared = tw_xyz_dot(offset, offset);
    return tw_xy_scale(tw_xyz_flat(offset), squared > 0 ? gain / (squared * squared) : 0);
}

// Zones are upright, so lambda x (sigma x lambda) is the level tangent on the side of the goal.
static tw_xy swirl(const tw_obstacle *obstacle, tw_xy point, double t_s, tw_xy goal,
                   double influence_m) {
    tw_xy centre = tw_obstacle_centre(obstacle, t_s), nearest;
    if (t_s < obstacle->from_s || t_s > obstacle->until_s ||
        tw_xy_distance(point, centre) > obstacle->radius_m + influence_m) {
        return (tw_xy){0, 0};
    }
    double distance_m = tw_obstacle_distance_m(obstacle, point, t_s, &nearest);
    if (distance_m <= 0 || distance_m >= influence_m) {
        return (tw_xy){0, 0};
    }
    tw_xy lambda = tw_xy_scale(tw_xy_sub(point, nearest), 1 / distance_m);
    double side = tw_xy_cross(lambda, tw_xy_sub(goal, centre));
    return tw_xy_scale((tw_xy){-lambda.y, lambda.x},
                       copysign((influence_m - distance_m) / distance_m, side));
}

double tw_field_yaw(const tw_stage *stage, const tw_field_options *options, tw_xyz point) {
    const tw_scene *scene = stage->problem->scene;
    tw_xyz start = tw_state_xyz(stage->starts), goal = stage->goal.at;
    double leg_m = tw_max(tw_stage_distance_m(stage), stage->problem->dynamics->limits.radius_m);
    double influence_m =
        options->influence_m > 0 ? options->influence_m : INFLUENCE_PER_LEG * leg_m;
    double t_s = tw_stage_earliest_s(stage, tw_xyz_flat(point));
    tw_xy field = tw_xy_add(pull(point, goal, leg_m, options->goal_gain),
                            pull(start, point, leg_m, options->start_gain));
    for (size_t i = 0; i < tw_scene_obstacle_count(scene); i++) {
        tw_xy turn = swirl(tw_scene_obstacle(scene, i), tw_xyz_flat(point), t_s, tw_xyz_flat(goal),
                           influence_m);
        field = tw_xy_add(field, tw_xy_scale(turn, options->obstacle_gain));
    }
    return atan2(field.y, field.x);
}
