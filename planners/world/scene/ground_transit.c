#include "planners/world/scene/ground_transit.h"

#include "planners/base/box_tree.h"
#include "planners/world/scene/cells.h"

typedef struct {
    tw_height_limits limits;
    tw_range from;
    double sagitta_m, tolerance_m;
    tw_transit transit;
    // The last gate waits for the next piece of ground, which may widen it.
    tw_range gate;
    double gate_run_m; // from the one before
} ground_walk;

// Along a line, the ground in a cell is a parabola: bound it by its chords and their bulge. The
// tile must know every cell from grid position `a` to `b`.
static inline bool cross_cells(ground_walk *walk, const tw_view *view, tw_xy a, tw_xy b,
                               double run_m) {
    const int64_t cols = view->tile->grid.cols;
    tw_cell_walk cells = tw_cell_walk_of(view, a, b, walk->sagitta_m, walk->tolerance_m);
    double z = NAN;
    for (double from = 0; from < 1;) {
        tw_cell_surface cell =
            tw_surface_from(&view->tile->heights[cells.row.cell * cols + cells.col.cell], cols);
        tw_xy corner = {a.x - (double)cells.col.cell, a.y - (double)cells.row.cell};
        if (from == 0) {
            z = tw_surface_height(&cell, corner.x, corner.y);
        }
        tw_cell_piece piece = tw_cell_walk_on(&cells, &cell, from);
        if (!tw_transit_extend(&walk->transit, &walk->limits, walk->from, walk->gate_run_m,
                               (tw_range){tw_min(walk->gate.low, z - piece.below_m),
                                          tw_max(walk->gate.high, z + piece.above_m)})) {
            return false;
        }
        z = tw_surface_height(&cell, corner.x + cells.change.x * piece.to,
                              corner.y + cells.change.y * piece.to);
        walk->gate = (tw_range){z - piece.below_m, z + piece.above_m};
        walk->gate_run_m = run_m * (piece.to - from);
        from = piece.to;
    }
    return true;
}

static inline bool knows_all(const tw_patch *patch, tw_xy a, tw_xy b, double sagitta_m) {
    return patch->whole ||
           (patch->solid && tw_view_holds(patch->views, a, sagitta_m) &&
            tw_view_holds(patch->views, b, sagitta_m)) ||
           isfinite(
               tw_view_extent(patch->views, tw_view_cells(patch->views, a, b, sagitta_m)).high);
}

tw_transit_verdict tw_ground_transit(tw_patches *patches, tw_box box, const tw_even_chords *chords,
                                     double sagitta_m, const tw_height_limits *limits,
                                     tw_range from, tw_transit *transit) {
    ground_walk walk = {
        *limits, from, sagitta_m, chords->tolerance_m, TW_FREE_TRANSIT, {INFINITY, -INFINITY}, 0};
    // A line goes in parts. The chords of an arc would have to be kilometres long to need that.
    int parts = 1 + (int)(chords->run_m * (1 / TW_LONGEST_STRETCH_M));
    if (parts > 1 && chords->turn.y != 0) {
        return TW_TRANSIT_UNTOLD;
    }
    if (!tw_box_holds(box, chords->from)) {
        return TW_TRANSIT_BLOCKED;
    }
    tw_xy place = chords->from, step = tw_xy_scale(chords->step, 1.0 / parts), at = {0, 0};
    const double run_m = chords->run_m / parts;
    const tw_patch *last = NULL;
    for (int left = parts * chords->count; left > 0; left--) {
        tw_xy next = tw_xy_add(place, step);
        if (!tw_box_holds(box, next)) {
            return TW_TRANSIT_BLOCKED;
        }
        const tw_patch *patch = tw_patch_at(patches, tw_xy_mix(place, next, 0.5));
        if (patch->view_count == 0) {
            return TW_TRANSIT_BLOCKED;
        }
        tw_xy a = patch == last ? at : tw_view_locate(patch, patch->views, place);
        at = tw_view_locate(patch, patch->views, next);
        if (!knows_all(patch, a, at, sagitta_m)) {
            return TW_TRANSIT_UNTOLD;
        }
        if (!cross_cells(&walk, patch->views, a, at, run_m)) {
            return TW_TRANSIT_BLOCKED;
        }
        last = patch;
        place = next;
        step = tw_xy_turned(step, chords->turn);
    }
    bool open = tw_transit_extend(&walk.transit, limits, from, walk.gate_run_m, walk.gate);
    *transit = walk.transit;
    return open ? TW_TRANSIT_OPEN : TW_TRANSIT_BLOCKED;
}
