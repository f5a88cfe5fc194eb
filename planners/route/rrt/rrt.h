// A rapidly exploring random tree whose edges are flown by a point-mass model, for fixed wings.
// After Pharpatara's thesis (Paris-Saclay, 2015).
#pragma once

#include "planners/route/planner.h"
#include "planners/vehicle/fixed_wing/point_mass.h"

typedef struct {
    double step_m; // flown toward each sample; 0 to suit the vehicle and the leg
    double goal_bias;
    bool corridor;
    tw_airframe airframe; // a wing area of 0 is sized to fly the vehicle's tightest turn
    double min_iterations, max_iterations;
} tw_rrt_options;

typedef struct {
    double t_s;
    tw_point_mass_controls controls; // held until the next entry
} tw_rrt_control;

// The planner's report: the controls that fly the route.
typedef struct {
    tw_rrt_control *items;
    size_t count, capacity;
} tw_rrt_report;

extern const tw_rrt_options tw_rrt_defaults;
extern const tw_planner tw_rrt_planner;
