// Kinematic A*, for fixed wings: a graph search whose moves come from turn and climb commands.
// De Filippis, Guglieri and Quagliotti, "An innovative mission management system for fixed-wing
// UAVs" (ICAS 2012), section 2.
#pragma once

#include "planners/route/planner.h"

typedef struct {
    bool greedy;           // the paper's cost: no cost so far, no closed set, no going back
    double command_levels; // values of each command from -1 to 1; odd
    double step_m;         // 0 to suit the vehicle and the leg
    double heuristic_weight;
    double horizontal_weight, vertical_weight; // alpha; greedy only
    double turn_weight, climb_weight;          // beta
    double max_iterations;
    bool shorten;
} tw_kinematic_astar_options;

extern const tw_kinematic_astar_options tw_kinematic_astar_defaults;
extern const tw_planner tw_kinematic_astar_planner;
