// Cutting a region at its concave corners and holes into cells, each with its own direction of
// lines, after Huang (ICRA 2001). Costs here are estimates in metres, which leave out the ways
// between cells.
#pragma once

#include "planners/search/region.h"

enum {
    TW_PACE_DIRECTIONS = 12,
    TW_MAX_CELLS = 12
};

typedef struct {
    tw_row_rules rows;
    double turn_m; // what getting from a line to the next one costs
    // The time to fly there and back in each direction from 0 to pi, over that in still air.
    double pace[TW_PACE_DIRECTIONS];
} tw_cell_rules;

typedef struct {
    tw_xy way;
    double cost_m;
} tw_sweep_direction;

typedef struct {
    tw_region region;
    tw_sweep_direction direction;
} tw_search_cell;

typedef struct {
    const tw_cell_rules *rules;
    tw_arena *arena;
    tw_search_cell items[TW_MAX_CELLS];
    size_t count;
    // The best cut of each cell that has been looked at, and what it would save.
    struct tw_cell_cut {
        bool known;
        double saving_m;
        tw_search_cell halves[2];
    } cuts[TW_MAX_CELLS];
    double work; // the edges and rows looked at so far
} tw_search_cells;

// These are false when memory runs out.

// Begins with the whole region as one cell. `best` gets its `*count` most promising directions,
// best first, and `*count` is lowered if there are fewer.
bool tw_cells_begin(const tw_region *region, const tw_cell_rules *rules, tw_arena *arena,
                    tw_search_cells *cells, tw_sweep_direction *best, size_t *count);

// Makes the cut that saves most, if there is one that saves anything.
bool tw_cells_cut(tw_search_cells *cells, bool *cut);
