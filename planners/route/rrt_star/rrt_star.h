// RRT* with three-dimensional Dubins steering, for fixed wings. After Pharpatara's thesis
// (Paris-Saclay, 2015).
#pragma once

#include "planners/route/rrt_star/field.h"

typedef struct {
    double step_m; // the longest move toward a sample; 0 to suit the vehicle and the leg
    double goal_bias;
    double neighbour_factor; // k = factor * ln n
    bool potential_field;
    tw_field_options field;
    double min_iterations, max_iterations;
    bool shorten;
} tw_rrt_star_options;

extern const tw_rrt_star_options tw_rrt_star_defaults;
extern const tw_planner tw_rrt_star_planner;
