// What the cuts of the plain ground and of the dilated ground share: cells, and walks across them.
#pragma once

#include "planners/world/scene/dilation.h"
#include "planners/world/section.h"

// Short enough to be straight in any grid, and to stay within its middle's patch.
#define TW_LONGEST_STRETCH_M (1.6 * TW_PATCH_REACH_M)

// The ground in one cell: base + east * x + north * y + twist * x * y, for x and y in [0, 1].
typedef struct {
    double base, east, north, twist;
} tw_cell_surface;

static inline tw_cell_surface tw_surface_through(const double z[4]) {
    return (tw_cell_surface){z[0], z[1] - z[0], z[2] - z[0], z[3] - z[2] - z[1] + z[0]};
}

// Of the cell that begins at `samples`, in a tile that is `cols` samples wide.
static inline tw_cell_surface tw_surface_from(const float *samples, int64_t cols) {
    return tw_surface_through(
        (const double[]){samples[0], samples[1], samples[cols], samples[cols + 1]});
}

static inline bool tw_surface_of(tw_patches *patches, const tw_view *view, int64_t col, int64_t row,
                                 tw_cell_surface *cell) {
    const tw_grid *grid = &view->tile->grid;
    double z[4];
    if ((uint64_t)col < grid->cols - 1 && (uint64_t)row < grid->rows - 1) {
        *cell = tw_surface_from(&view->tile->heights[row * grid->cols + col], grid->cols);
    } else if (tw_terrain_cell(patches->terrain, view->layer, col, row, z)) {
        *cell = tw_surface_through(z);
    } else {
        return false;
    }
    return !isnan(cell->twist);
}

static inline double tw_surface_height(const tw_cell_surface *cell, double x, double y) {
    return cell->base + cell->east * x + (cell->north + cell->twist * x) * y;
}

// The most that the ground rises per metre anywhere in the cell.
static inline double tw_surface_slope(const tw_cell_surface *cell, tw_xy cells_per_m) {
    return tw_max(fabs(cell->east), fabs(cell->east + cell->twist)) * cells_per_m.x +
           tw_max(fabs(cell->north), fabs(cell->north + cell->twist)) * cells_per_m.y;
}

// A part of a chord that lies in one patch.
typedef struct {
    tw_patches *patches;
    const tw_patch *patch;
    const tw_chord *chord;
    tw_section *section;
    tw_xy a, b;
    double from_m, to_m;
    bool sideways; // whether ground to the side may keep a tube under its ceiling
} tw_stretch;

// Adds the gate that ends a piece of ground, and widens the one that begins it to match.
static inline void tw_close_piece(tw_section *section, double s_m, double from_z, double to_z,
                                  double below_m, double above_m) {
    tw_gate *gate = &section->gates.items[section->gates.count++];
    gate[-1].low = tw_min(gate[-1].low, from_z - below_m);
    gate[-1].high = tw_max(gate[-1].high, from_z + above_m);
    *gate = (tw_gate){.s_m = s_m, .low = to_z - below_m, .high = to_z + above_m};
}

// One grid axis of a walk from cell to cell.
typedef struct {
    int64_t cell, step;
    double next, stride; // shares of the stretch
} tw_axis_walk;

static inline tw_axis_walk tw_axis_walk_of(double from, double change) {
    tw_axis_walk made = {.cell = tw_cell_index(from),
                         .step = change < 0 ? -1 : 1,
                         .stride = 1 / tw_max(fabs(change), 1e-30)};
    double within = from - (double)made.cell;
    made.next = (change < 0 ? within : 1 - within) * made.stride;
    return made;
}

// Moves on to the next cell.
static inline void tw_axis_walk_on(tw_axis_walk *col, tw_axis_walk *row) {
    bool sideways = col->next < row->next;
    col->cell += sideways ? col->step : 0;
    col->next += sideways ? col->stride : 0;
    row->cell += sideways ? 0 : row->step;
    row->next += sideways ? 0 : row->stride;
}

// A straight line over a grid, which is cut into pieces that each lie in one cell.
typedef struct {
    tw_xy change, pad; // in cells; the second is how far the true path may lie to the side
    double tolerance_m;
    tw_axis_walk col, row;
} tw_cell_walk;

typedef struct {
    double to;               // where it ends, as a share of the line
    double below_m, above_m; // how far the ground may be from the straight line between its ends
} tw_cell_piece;

static inline tw_cell_walk tw_cell_walk_of(const tw_view *view, tw_xy a, tw_xy b, double sagitta_m,
                                           double tolerance_m) {
    tw_xy change = tw_xy_sub(b, a);
    return (tw_cell_walk){change, tw_xy_scale(view->cells_per_m, sagitta_m), tolerance_m,
                          tw_axis_walk_of(a.x, change.x), tw_axis_walk_of(a.y, change.y)};
}

// The piece that begins at `from` in the walk's present cell. It ends where the walk moves on to
// the next cell, or sooner if the ground bulges by more than the tolerance.
static inline tw_cell_piece tw_cell_walk_on(tw_cell_walk *walk, const tw_cell_surface *cell,
                                            double from) {
    double to = tw_min(tw_min(walk->col.next, walk->row.next), 1), span = to - from;
    double bulge_m = cell->twist * (-walk->change.x * walk->change.y / 4) * span * span;
    if (fabs(bulge_m) > walk->tolerance_m) {
        double pieces = 1 + (double)(int64_t)sqrt(fabs(bulge_m) / walk->tolerance_m);
        bulge_m /= pieces * pieces;
        to = from + span / pieces;
    } else {
        tw_axis_walk_on(&walk->col, &walk->row);
    }
    // The sign of the bulge cannot be foreseen, so this has no branch.
    double pad_m = tw_surface_slope(cell, walk->pad), over_m = (bulge_m + fabs(bulge_m)) / 2;
    return (tw_cell_piece){to, pad_m + (over_m - bulge_m), pad_m + over_m};
}

static inline tw_stretch tw_stretch_part(const tw_stretch *whole, double from, double to) {
    tw_stretch part = *whole;
    part.a = tw_xy_mix(whole->a, whole->b, from);
    part.b = tw_xy_mix(whole->a, whole->b, to);
    part.from_m = tw_mix(whole->from_m, whole->to_m, from);
    part.to_m = tw_mix(whole->from_m, whole->to_m, to);
    return part;
}

typedef enum {
    TW_GROUND_UNKNOWN,
    TW_GROUND_MIXED,
    TW_GROUND_KNOWN
} tw_ground_knowledge;

// How much of the ground in `cells` a view knows. It may say mixed of a large area that is not.
tw_ground_knowledge tw_view_knowledge(const tw_stretch *part, const tw_view *view, tw_cells cells);

// Appends the gates of a stretch for a tube, and is false if the tube meets unknown ground.
bool tw_tube_cut_stretch(const tw_stretch *part);
