// The shortest way through a three-dimensional visibility graph of the zones' corners and edges,
// for multirotors. After chapter 5 of Singhal's thesis on quadcopter path planning and control
// (IIIT-Delhi, 2015).
#pragma once

#include "planners/route/planner.h"

typedef struct {
    double height_weight;  // alpha, per metre
    double max_iterations; // tests of visibility
    bool shorten;
} tw_visibility_graph_options;

extern const tw_visibility_graph_options tw_visibility_graph_defaults;
extern const tw_planner tw_visibility_graph_planner;
