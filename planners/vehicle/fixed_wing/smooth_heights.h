// Heights along a line of nodes, with bounds on the height, the slope and the change of slope.
#pragma once

#include "planners/base/arena.h"
#include "planners/base/vector.h"

typedef struct {
    double run_m;    // to the next node
    tw_range z;      // the heights allowed here
    tw_range slope;  // the slopes allowed from here to the next node
    double bend;     // the most by which the slope may change here
    double wanted_z; // on return, the height chosen
} tw_height_node;

// Chooses heights that keep all the bounds and follow the wanted ones. The first node's height must
// be fixed. `*found` is false if there are none. False when memory runs out.
bool tw_smooth_heights(tw_height_node *nodes, size_t count, tw_arena *arena, bool *found);
