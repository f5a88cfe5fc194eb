// Bounds on the ground along a chord, for an aircraft with a tube or a band of nearest distances.
#include "planners/world/scene/cells.h"

// Beside the edge of a tile or a void there is no dilation, and bounds are found square by square.
// A piece of the chord, and a square, are at most this share of the reach long.
static const double EDGE_GRAIN = 0.35, SHORTEST_PIECE_M = 1;
// A square that no one tile knows is quartered until it is this small.
static const double SMALLEST_SQUARE_M = 0.2;
// Only the pyramid is asked about a square with more cells.
enum {
    MOST_CELLS = 1024
};

// Widens `ground` by what a view knows within `half_m` of a point, each way. True if it knows all.
static bool view_square(const tw_stretch *part, const tw_view *view, tw_xy centre, double half_m,
                        tw_range *ground) {
    tw_xy at = tw_view_locate(part->patch, view, centre);
    tw_xy half = {1.02 * half_m * (fabs(view->per_x.x) + fabs(view->per_y.x)),
                  1.02 * half_m * (fabs(view->per_x.y) + fabs(view->per_y.y))};
    tw_xy min = tw_xy_sub(at, half), max = tw_xy_add(at, half);
    tw_cells cells = tw_view_cells(view, min, max, 0);
    if ((cells.col1 - cells.col0 + 1) * (cells.row1 - cells.row0 + 1) > MOST_CELLS) {
        tw_extent extent = tw_view_extent(view, cells);
        bool absent = tw_view_knowledge(part, view, cells) == TW_GROUND_UNKNOWN;
        *ground =
            absent ? *ground
                   : (tw_range){tw_min(ground->low, extent.low), tw_max(ground->high, extent.high)};
        return isfinite(extent.high);
    }
    bool whole = true;
    for (int64_t row = cells.row0; row <= cells.row1; row++) {
        for (int64_t col = cells.col0; col <= cells.col1; col++) {
            tw_cell_surface cell;
            bool known = tw_surface_of(part->patches, view, col, row, &cell);
            whole &= known;
            for (int i = 0; known && i < 4; i++) {
                double z =
                    tw_surface_height(&cell, tw_clamp((i & 1 ? max.x : min.x) - (double)col, 0, 1),
                                      tw_clamp((i & 2 ? max.y : min.y) - (double)row, 0, 1));
                *ground = (tw_range){tw_min(ground->low, z), tw_max(ground->high, z)};
            }
        }
    }
    return whole;
}

// Widens `bounds` by the ground in a square. False if some of it is in reach and unknown.
static bool add_square(const tw_stretch *part, tw_xy centre, double half_m, tw_range *bounds) {
    const tw_ground_reach *reach = &part->patches->dilation->reach;
    double reach_m = tw_ground_reach_m(reach);
    double gap_m = tw_xy_distance(centre, tw_xy_nearest(centre, part->a, part->b)) -
                   M_SQRT2 * half_m - part->chord->sagitta_m;
    if (gap_m > reach_m) {
        return true;
    }
    bool small = 2 * half_m <= tw_max(EDGE_GRAIN * reach_m, SHORTEST_PIECE_M), known = false;
    tw_range ground = {INFINITY, -INFINITY};
    for (size_t i = 0; small && !known && i < part->patch->view_count; i++) {
        known = view_square(part, &part->patch->views[i], centre, half_m, &ground);
    }
    if (known && isfinite(ground.high)) {
        bounds->high = tw_max(bounds->high, ground.high - tw_ground_drop_m(reach, gap_m));
        bounds->low = gap_m <= reach->radius_m ? tw_min(bounds->low, ground.low) : bounds->low;
        return true;
    }
    for (int i = 0; i < 4; i++) {
        tw_xy quarter = {centre.x + (i & 1 ? half_m : -half_m) / 2,
                         centre.y + (i & 2 ? half_m : -half_m) / 2};
        if (2 * half_m < SMALLEST_SQUARE_M || !add_square(part, quarter, half_m / 2, bounds)) {
            return false;
        }
    }
    return true;
}

static bool cut_by_squares(const tw_stretch *whole) {
    double reach_m = tw_ground_reach_m(&whole->patches->dilation->reach);
    double length_m = tw_xy_distance(whole->a, whole->b);
    int count = 1 + (int)(length_m / tw_max(EDGE_GRAIN * reach_m, SHORTEST_PIECE_M));
    for (int i = 0; i < count; i++) {
        tw_stretch part = tw_stretch_part(whole, (double)i / count, (double)(i + 1) / count);
        tw_range ground = {INFINITY, -INFINITY};
        if (!add_square(&part, tw_xy_mix(part.a, part.b, 0.5),
                        reach_m + length_m / (2 * count) + part.chord->sagitta_m, &ground) ||
            !tw_section_reserve(part.section, 1)) {
            return false;
        }
        tw_close_piece(part.section, part.to_m, ground.low, ground.low, 0,
                       ground.high - ground.low);
    }
    return true;
}

// A line across one cell of the lattice, from `corner` in the cell's own coordinates.
typedef struct {
    tw_cell_surface low, high;
    tw_xy corner, change, cells_per_m;
    tw_range shares;
} crossing;

// As on plain ground, each surface is a parabola along the line: its chords and their bulge.
static bool cut_crossing(const tw_stretch *part, const crossing *line) {
    double span = line->shares.high - line->shares.low;
    double curve = -line->change.x * line->change.y / 4 * span * span;
    double bulge_m = tw_max(-line->low.twist * curve, line->high.twist * curve);
    size_t pieces =
        1 +
        (bulge_m > part->chord->tolerance_m ? (size_t)sqrt(bulge_m / part->chord->tolerance_m) : 0);
    tw_section *section = part->section;
    if (section->gates.count + pieces > section->gates.capacity &&
        !tw_section_reserve(section, pieces)) {
        return false;
    }
    curve /= (double)(pieces * pieces);
    span /= (double)pieces;
    double below_m = tw_surface_slope(&line->low, line->cells_per_m) * part->chord->sagitta_m +
                     tw_max(-line->low.twist * curve, 0);
    double above_m = tw_surface_slope(&line->high, line->cells_per_m) * part->chord->sagitta_m +
                     tw_max(line->high.twist * curve, 0);
    tw_gate *gate = &section->gates.items[section->gates.count - 1];
    for (size_t i = 0; i <= pieces; i++, gate++) {
        double share = line->shares.low + span * (double)i;
        tw_xy at = tw_xy_add(line->corner, tw_xy_scale(line->change, share));
        double low = tw_surface_height(&line->low, at.x, at.y) - below_m;
        double high = tw_surface_height(&line->high, at.x, at.y) + above_m;
        if (i == 0) {
            gate->low = tw_min(gate->low, low);
            gate->high = tw_max(gate->high, high);
        } else {
            *gate =
                (tw_gate){.s_m = tw_mix(part->from_m, part->to_m, share), .low = low, .high = high};
        }
    }
    section->gates.count += pieces;
    return true;
}

static bool walk_lattice(const tw_stretch *part, const tw_view *view, tw_xy a, tw_xy b) {
    tw_dilation *dilation = part->patches->dilation;
    tw_xy stride = tw_dilation_stride(dilation, view), scale = {1 / stride.x, 1 / stride.y};
    a = (tw_xy){a.x * scale.x, a.y * scale.y};
    crossing line = {.change = {b.x * scale.x - a.x, b.y * scale.y - a.y},
                     .cells_per_m = {view->cells_per_m.x * scale.x, view->cells_per_m.y * scale.y}};
    tw_axis_walk col = tw_axis_walk_of(a.x, line.change.x),
                 row = tw_axis_walk_of(a.y, line.change.y);
    // Ground to the side counts only if no finer tile is near that might overrule it.
    bool sideways = part->sideways && view == part->patch->views;
    for (; line.shares.high < 1; tw_axis_walk_on(&col, &row)) {
        line.shares = (tw_range){line.shares.high, tw_min(tw_min(col.next, row.next), 1)};
        double low[4], high[4];
        if (tw_dilated_cell(dilation, view, col.cell, row.cell, sideways, low, high)) {
            line.low = tw_surface_through(low);
            line.high = tw_surface_through(high);
            line.corner = (tw_xy){a.x - (double)col.cell, a.y - (double)row.cell};
            if (!cut_crossing(part, &line)) {
                return false;
            }
        } else {
            tw_stretch edge = tw_stretch_part(part, line.shares.low, line.shares.high);
            if (!cut_by_squares(&edge)) {
                return false;
            }
        }
    }
    return true;
}

bool tw_tube_cut_stretch(const tw_stretch *part) {
    double reach_m = tw_ground_reach_m(&part->patches->dilation->reach) + part->chord->sagitta_m;
    for (size_t i = 0; i < part->patch->view_count; i++) {
        const tw_view *view = &part->patch->views[i];
        tw_xy a = tw_view_locate(part->patch, view, part->a),
              b = tw_view_locate(part->patch, view, part->b);
        tw_ground_knowledge state =
            tw_view_knowledge(part, view, tw_view_cells(view, a, b, reach_m));
        if (state == TW_GROUND_MIXED &&
            tw_xy_distance(part->a, part->b) > tw_max(reach_m, view->tile->grid.cell_m)) {
            tw_stretch first = tw_stretch_part(part, 0, 0.5),
                       second = tw_stretch_part(part, 0.5, 1);
            return tw_tube_cut_stretch(&first) && tw_tube_cut_stretch(&second);
        }
        if (state != TW_GROUND_UNKNOWN) {
            return walk_lattice(part, view, a, b);
        }
    }
    return false;
}
