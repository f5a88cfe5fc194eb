// Dijkstra's search over a grid draped on the terrain, for multirotors. After chapter 6 of
// Singhal's thesis on quadcopter path planning and control (IIIT-Delhi, 2015).
#pragma once

#include "planners/route/planner.h"

typedef struct {
    double height_weight; // alpha, per metre
    double cell_m;        // 0 to suit the leg
    double max_iterations;
    bool shorten;
} tw_terrain_dijkstra_options;

extern const tw_terrain_dijkstra_options tw_terrain_dijkstra_defaults;
extern const tw_planner tw_terrain_dijkstra_planner;
