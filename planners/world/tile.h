// One elevation raster in its own grid, with a min/max pyramid. Immutable, so threads share it.
//
// Grid coordinates count samples: (col, row) = (0, 0) is the centre of the first sample. Cell
// (c, r) is the square between samples (c, r) and (c + 1, r + 1).
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "planners/base/error.h"
#include "planners/world/geodesy.h"

// What is known of a tile without loading it.
typedef struct {
    uint32_t cols, rows; // at least 2 each
    tw_bounds bounds;    // holds every sample and one more cell all round
    double cell_m;       // ground size of a cell; the finest tile that knows a place wins
    // Sample (c, r) lies at origin + (c, r) * step in the tile's CRS. Tiles with equal `crs_key`
    // whose samples line up are joined across their seam. Key 0 is WGS 84 longitude and latitude.
    uint64_t crs_key;
    tw_xy origin, step;
} tw_grid;

// For a grid whose `crs_key` is not 0: its (col, row) at a lattice of places spread evenly over
// `bounds`, west to east and then south to north, interpolated by cubics. It stands in for PROJ.
typedef struct {
    uint32_t cols, rows; // at least 4 each
    tw_xy *nodes;
} tw_mesh;

// The lowest and highest sample of a block of cells; -inf and +inf if any is a void.
typedef struct {
    float low, high;
} tw_extent;

enum {
    TW_BLOCK_SHIFT = 2,
    TW_MAX_LEVELS = 24
};

typedef struct {
    tw_grid grid;
    tw_mesh mesh;
    float *heights; // rows * cols, metres AMSL, NaN for a void
    // Entry (i, j) of level k covers the cells with c >> (TW_BLOCK_SHIFT + k) == i, and likewise r.
    struct {
        uint32_t cols, rows;
        tw_extent *extents;
    } levels[TW_MAX_LEVELS];
    uint32_t level_count; // the last level has one entry
    size_t bytes;         // all memory held
} tw_tile;

// Takes `heights` and `mesh.nodes`, both from malloc, on success and on failure alike.
bool tw_tile_create(const tw_grid *grid, tw_mesh mesh, float *heights, tw_tile **tile,
                    tw_error *error);
void tw_tile_free(tw_tile *tile);

// Grid coordinates of a place in or near `grid->bounds`.
tw_xy tw_grid_locate(const tw_grid *grid, const tw_mesh *mesh, tw_geo place);

// Bounds on the ground in cells [col0, col1] x [row0, row1], from at most four pyramid entries.
// They are infinite if the cells reach past the tile or come near a void.
tw_extent tw_tile_extent(const tw_tile *tile, int64_t col0, int64_t row0, int64_t col1,
                         int64_t row1);
