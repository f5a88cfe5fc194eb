// Finds a frame's points in the terrain's grids without trigonometry: the frame is cut into
// patches, and within one a quadratic gives each tile's coordinates to well under a millimetre.
#pragma once

#include "planners/world/frame.h"
#include "planners/world/terrain.h"

#define TW_PATCH_M 2048.0
// A patch also serves this far beyond its edges.
#define TW_PATCH_REACH_M 256.0

// One tile as a patch sees it.
typedef struct {
    const tw_tile *tile;
    size_t layer;
    tw_xy at, per_x, per_y, per_xx, per_xy, per_yy;
    tw_xy cells_per_m; // the most that each grid coordinate changes per metre
} tw_view;

typedef struct {
    tw_xy centre;
    tw_view *views; // finest first
    size_t view_count;
    bool whole; // the first view knows all the ground that the patch serves
    bool solid; // its tile has no void
} tw_patch;

typedef struct {
    tw_terrain *terrain;
    const tw_frame *frame;
    tw_arena *arena;
    tw_xy corner;
    size_t cols, rows;
    const tw_patch **table;       // filled as it is asked
    struct tw_dilation *dilation; // null if only the ground straight below matters
    double reach_m;               // how much further a patch must serve for the dilation
    bool out_of_memory;
} tw_patches;

// False when memory runs out.
bool tw_patches_init(tw_patches *patches, tw_arena *arena, tw_terrain *terrain,
                     const tw_frame *frame, tw_box box);

const tw_patch *tw_patches_make(tw_patches *patches, size_t col, size_t row);

// The patch that holds a point of the box. It has no views if memory ran out.
static inline const tw_patch *tw_patch_at(tw_patches *patches, tw_xy point) {
    size_t col = (size_t)(int64_t)((point.x - patches->corner.x) * (1 / TW_PATCH_M));
    size_t row = (size_t)(int64_t)((point.y - patches->corner.y) * (1 / TW_PATCH_M));
    const tw_patch *patch = patches->table[row * patches->cols + col];
    return patch ? patch : tw_patches_make(patches, col, row);
}

static inline tw_xy tw_view_locate(const tw_patch *patch, const tw_view *view, tw_xy point) {
    double x = point.x - patch->centre.x, y = point.y - patch->centre.y;
    return (tw_xy){view->at.x + x * (view->per_x.x + x * view->per_xx.x + y * view->per_xy.x) +
                       y * (view->per_y.x + y * view->per_yy.x),
                   view->at.y + x * (view->per_x.y + x * view->per_xx.y + y * view->per_xy.y) +
                       y * (view->per_y.y + y * view->per_yy.y)};
}

// Whether the tile has all cells within `reach_m` of a grid position, with one more on each side.
static inline bool tw_view_holds(const tw_view *view, tw_xy at, double reach_m) {
    tw_xy reach = tw_xy_scale(view->cells_per_m, reach_m);
    return at.x - reach.x >= 1 && at.y - reach.y >= 1 &&
           at.x + reach.x + 2 <= view->tile->grid.cols &&
           at.y + reach.y + 2 <= view->tile->grid.rows;
}

// Cells of a grid, both ends included.
typedef struct {
    int64_t col0, row0, col1, row1;
} tw_cells;

// floor(), for numbers in the range of a grid's coordinates.
static inline int64_t tw_cell_index(double at) {
    int64_t whole = (int64_t)at;
    return whole - (at < (double)whole);
}

// The cells within `margin_m` of the box that two grid positions span.
static inline tw_cells tw_view_cells(const tw_view *view, tw_xy a, tw_xy b, double margin_m) {
    tw_xy margin = tw_xy_scale(view->cells_per_m, margin_m);
    return (tw_cells){
        tw_cell_index(tw_min(a.x, b.x) - margin.x), tw_cell_index(tw_min(a.y, b.y) - margin.y),
        tw_cell_index(tw_max(a.x, b.x) + margin.x), tw_cell_index(tw_max(a.y, b.y) + margin.y)};
}

static inline tw_extent tw_view_extent(const tw_view *view, tw_cells cells) {
    return tw_tile_extent(view->tile, cells.col0, cells.row0, cells.col1, cells.row1);
}
