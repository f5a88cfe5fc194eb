// An estimate of a fixed wing's distance to go that knows the terrain and the zones. It searches a
// coarse grid backward from the goal, only as far as it is asked.
#pragma once

#include "planners/route/common/grid.h"
#include "planners/route/common/stage.h"

typedef struct {
    const tw_stage *stage;
    tw_grid_search grid;
    struct tw_guide_cell {
        bool surveyed;
        tw_range band;
        tw_range heights; // from which the cell's way to the goal needs no extra climb or descent
    } * cells;
    bool out_of_memory;
} tw_guide;

// False when memory runs out.
bool tw_guide_begin(tw_guide *guide, const tw_stage *stage);

// This heuristic is not admissible: it may be too high as well as too low.
double tw_guide_distance_m(tw_guide *guide, tw_xyz from);
