// A tile's grid as a tw_nearby_ground sees it, for the searches that look through its cells.
#pragma once

#include "planners/verify/nearby_ground.h"

// What looking at one square of a grid costs, in the survey's units of work.
enum {
    TW_SQUARE_WORK = 4
};

// It holds over a distance at which the grid is straight.
typedef struct tw_nearby_layer {
    const tw_tile *tile;
    size_t index;
    tw_xy origin, per_east, per_north; // in cells
    tw_xy col_m, row_m;                // the sides of a cell
    tw_xy most_per_m;                  // columns and rows, in any direction
    double half_diagonal_m;            // the longer one
} tw_nearby_layer;

static inline tw_xy tw_layer_place(const tw_nearby_layer *grid, double col, double row) {
    return tw_xy_add(tw_xy_scale(grid->col_m, col - grid->origin.x),
                     tw_xy_scale(grid->row_m, row - grid->origin.y));
}

// The box of grid coordinates that holds all within `radius_m` of a piece's axis.
tw_box tw_layer_box(const tw_nearby_layer *grid, const tw_tube_piece *piece, double radius_m);

// Whether one of the first `count` layers knows a whole disc. It may say no of a large disc that
// is all known.
bool tw_any_layer_knows(const tw_nearby_ground *ground, size_t count, tw_xy centre,
                        double radius_m);

// The cells [col0, col1] x [row0, row1].
typedef struct {
    int64_t col0, row0, col1, row1;
} tw_cell_block;

// The cells within the piece's radius, seen from above. False unless they are all in the first
// layer's own tile, with no void, and number at most `most_cells`.
bool tw_nearby_cells(const tw_nearby_ground *ground, const tw_tube_piece *piece, int64_t most_cells,
                     tw_cell_block *cells);

// No less than the steepest slope in such cells.
double tw_layer_steepest(const tw_nearby_layer *grid, const tw_cell_block *cells);
