#include "planners/world/scene/ground.h"

#include "planners/world/scene/cells.h"

// Where two tiles meet, the place of the step between them is found to this length.
static const double SHORTEST_STRETCH_M = 0.2;

__attribute__((noinline)) static double height_in_any_view(tw_patches *patches,
                                                           const tw_patch *patch, tw_xy point) {
    for (size_t i = 0; i < patch->view_count; i++) {
        tw_xy at = tw_view_locate(patch, &patch->views[i], point);
        int64_t col = tw_cell_index(at.x), row = tw_cell_index(at.y);
        tw_cell_surface cell;
        if (tw_surface_of(patches, &patch->views[i], col, row, &cell)) {
            return tw_surface_height(&cell, at.x - (double)col, at.y - (double)row);
        }
    }
    return NAN;
}

double tw_ground_height_m(tw_patches *patches, tw_xy point) {
    if (patches->terrain->flat) {
        return patches->terrain->flat_m;
    }
    const tw_patch *patch = tw_patch_at(patches, point);
    if (patch->view_count == 0) {
        return NAN;
    }
    tw_xy at = tw_view_locate(patch, patch->views, point);
    if (patch->whole || tw_view_holds(patch->views, at, 0)) {
        int64_t col = (int64_t)at.x, row = (int64_t)at.y, cols = patch->views->tile->grid.cols;
        tw_cell_surface cell =
            tw_surface_from(&patch->views->tile->heights[row * cols + col], cols);
        if (!isnan(cell.twist)) {
            return tw_surface_height(&cell, at.x - (double)col, at.y - (double)row);
        }
    }
    return height_in_any_view(patches, patch, point);
}

bool tw_ground_heights_round(tw_patches *patches, tw_xy point, tw_xy out, tw_lanes *heights) {
    if (patches->terrain->flat) {
        *heights = tw_lanes_of((float)patches->terrain->flat_m);
        return true;
    }
    const tw_patch *patch = tw_patch_at(patches, point);
    double reach_m = tw_xy_length(out);
    if (patch->view_count == 0 || reach_m > TW_PATCH_M / 4) {
        return false;
    }
    const tw_view *view = patch->views;
    tw_xy at = tw_view_locate(patch, view, point);
    if (!tw_view_holds(view, at, reach_m)) {
        return false;
    }
    // Counting from a cell nearby, that lies before all four, keeps the floats small and positive.
    int64_t col = (int64_t)(at.x - reach_m * view->cells_per_m.x),
            row = (int64_t)(at.y - reach_m * view->cells_per_m.y), cols = view->tile->grid.cols;
    float x = (float)out.x, y = (float)out.y;
    tw_lanes east = {x, -y, -x, y}, north = {y, x, -y, -x};
    tw_lanes across = (float)(at.x - (double)col) + east * (float)view->per_x.x +
                      north * (float)view->per_y.x,
             along = (float)(at.y - (double)row) + east * (float)view->per_x.y +
                     north * (float)view->per_y.y;
    tw_whole_lanes cell_cols = __builtin_convertvector(across, tw_whole_lanes),
                   cell_rows = __builtin_convertvector(along, tw_whole_lanes);
    across -= __builtin_convertvector(cell_cols, tw_lanes);
    along -= __builtin_convertvector(cell_rows, tw_lanes);
    tw_lanes z[4];
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        const float *samples =
            &view->tile->heights[(row + cell_rows[i]) * cols + col + cell_cols[i]];
        z[i] = (tw_lanes){samples[0], samples[1], samples[cols], samples[cols + 1]};
    }
    tw_lanes_transpose(z);
    tw_lanes first = z[0] + (z[1] - z[0]) * across, second = z[2] + (z[3] - z[2]) * across;
    *heights = first + (second - first) * along;
    return tw_lanes_bits(*heights < INFINITY) == 15;
}

tw_range tw_ground_extent(tw_patches *patches, tw_xy a, tw_xy b, double margin_m) {
    if (patches->terrain->flat) {
        return (tw_range){patches->terrain->flat_m, patches->terrain->flat_m};
    }
    const tw_patch *patch = tw_patch_at(patches, tw_xy_mix(a, b, 0.5));
    margin_m += patches->dilation ? tw_ground_reach_m(&patches->dilation->reach) : 0;
    if (patch->view_count == 0 || tw_xy_distance(a, b) / 2 + margin_m > TW_PATCH_M / 2) {
        return (tw_range){-INFINITY, INFINITY};
    }
    const tw_view *view = patch->views;
    tw_extent extent =
        tw_view_extent(view, tw_view_cells(view, tw_view_locate(patch, view, a),
                                           tw_view_locate(patch, view, b), margin_m + 0.1));
    return (tw_range){extent.low, extent.high};
}

// Along a line, the ground in a cell is a parabola: bound it by its chords and their bulge. This is
// the planner's innermost loop, so it works on copies that no write to a gate can change.
static bool walk_cells(const tw_stretch *part, const tw_view *view, tw_xy a, tw_xy b) {
    const double from_m = part->from_m, run_m = part->to_m - from_m;
    tw_cell_walk cells =
        tw_cell_walk_of(view, a, b, part->chord->sagitta_m, part->chord->tolerance_m);
    tw_section *section = part->section;
    // The ground is continuous, so each piece begins at the height where the last one ended.
    double z = NAN;
    for (double from = 0; from < 1;) {
        tw_cell_surface cell;
        if (!tw_surface_of(part->patches, view, cells.col.cell, cells.row.cell, &cell) ||
            (section->gates.count == section->gates.capacity && !tw_section_reserve(section, 1))) {
            return false;
        }
        tw_xy corner = {a.x - (double)cells.col.cell, a.y - (double)cells.row.cell};
        double from_z = from == 0 ? tw_surface_height(&cell, corner.x, corner.y) : z;
        tw_cell_piece piece = tw_cell_walk_on(&cells, &cell, from);
        z = tw_surface_height(&cell, corner.x + cells.change.x * piece.to,
                              corner.y + cells.change.y * piece.to);
        tw_close_piece(section, from_m + run_m * piece.to, from_z, z, piece.below_m, piece.above_m);
        from = piece.to;
    }
    return true;
}

// How much of the ground in `cells` a view knows. Where that takes a look at each cell, `ground`
// grows to hold what is known within `reach_m` of the grid position `near`.
static tw_ground_knowledge survey(const tw_stretch *part, const tw_view *view, tw_cells cells,
                                  tw_xy near, double reach_m, tw_range *ground) {
    const tw_grid *grid = &view->tile->grid;
    if (cells.col1 < -1 || cells.row1 < -1 || cells.col0 >= grid->cols ||
        cells.row0 >= grid->rows) {
        return TW_GROUND_UNKNOWN;
    }
    int64_t total = (cells.col1 - cells.col0 + 1) * (cells.row1 - cells.row0 + 1), known = 0;
    if (!ground && isfinite(tw_view_extent(view, cells).high)) {
        return TW_GROUND_KNOWN;
    }
    if (!ground && total > 36) {
        return TW_GROUND_MIXED;
    }
    for (int64_t row = cells.row0; row <= cells.row1; row++) {
        for (int64_t col = cells.col0; col <= cells.col1; col++) {
            tw_cell_surface cell;
            if (!tw_surface_of(part->patches, view, col, row, &cell)) {
                continue;
            }
            known++;
            if (ground) {
                double z = tw_surface_height(&cell, tw_clamp(near.x - (double)col, 0, 1),
                                             tw_clamp(near.y - (double)row, 0, 1));
                double pad_m = tw_surface_slope(&cell, view->cells_per_m) * reach_m;
                *ground =
                    (tw_range){tw_min(ground->low, z - pad_m), tw_max(ground->high, z + pad_m)};
            }
        }
    }
    return known == total ? TW_GROUND_KNOWN : known == 0 ? TW_GROUND_UNKNOWN : TW_GROUND_MIXED;
}

tw_ground_knowledge tw_view_knowledge(const tw_stretch *part, const tw_view *view, tw_cells cells) {
    return part->patch->whole ? TW_GROUND_KNOWN : survey(part, view, cells, (tw_xy){0, 0}, 0, NULL);
}

// Across the edge of a tile or a void, the ground may be that of any tile down to one that knows it
// all.
static bool cut_edge(const tw_stretch *part) {
    tw_range ground = {INFINITY, -INFINITY};
    double reach_m = tw_xy_distance(part->a, part->b) / 2 + part->chord->sagitta_m;
    for (size_t i = 0; i < part->patch->view_count; i++) {
        const tw_view *view = &part->patch->views[i];
        tw_xy middle = tw_view_locate(part->patch, view, tw_xy_mix(part->a, part->b, 0.5));
        if (survey(part, view, tw_view_cells(view, middle, middle, reach_m), middle, reach_m,
                   &ground) == TW_GROUND_KNOWN) {
            if (!tw_section_reserve(part->section, 1)) {
                return false;
            }
            tw_close_piece(part->section, part->to_m, ground.low, ground.low, 0,
                           ground.high - ground.low);
            return true;
        }
    }
    return false;
}

static bool cut_stretch(const tw_stretch *part) {
    for (size_t i = 0; i < part->patch->view_count; i++) {
        const tw_view *view = &part->patch->views[i];
        tw_xy a = tw_view_locate(part->patch, view, part->a),
              b = tw_view_locate(part->patch, view, part->b);
        tw_ground_knowledge state =
            part->patch->whole
                ? TW_GROUND_KNOWN
                : survey(part, view, tw_view_cells(view, a, b, part->chord->sagitta_m), a, 0, NULL);
        if (state == TW_GROUND_KNOWN) {
            return walk_cells(part, view, a, b);
        }
        if (state == TW_GROUND_MIXED) {
            if (tw_xy_distance(part->a, part->b) <
                tw_max(SHORTEST_STRETCH_M, part->chord->sagitta_m)) {
                return cut_edge(part);
            }
            tw_stretch first = *part, second = *part;
            first.b = second.a = tw_xy_mix(part->a, part->b, 0.5);
            first.to_m = second.from_m = (part->from_m + part->to_m) / 2;
            return cut_stretch(&first) && cut_stretch(&second);
        }
    }
    return false;
}

bool tw_ground_cut(tw_patches *patches, const tw_chord *chord, bool sideways, tw_section *section) {
    if (!tw_section_reserve(section, 2)) {
        return false;
    }
    section->gates.items[section->gates.count++] =
        (tw_gate){.s_m = chord->from_m, .low = INFINITY, .high = -INFINITY};
    if (patches->terrain->flat) {
        tw_close_piece(section, chord->to_m, patches->terrain->flat_m, patches->terrain->flat_m, 0,
                       0);
        return true;
    }
    int count = 1 + (int)(tw_xy_distance(chord->a, chord->b) * (1 / TW_LONGEST_STRETCH_M));
    tw_stretch part = {.patches = patches,
                       .chord = chord,
                       .section = section,
                       .b = chord->a,
                       .to_m = chord->from_m,
                       .sideways = sideways};
    for (int i = 1; i <= count; i++) {
        double share = (double)i / count;
        part.a = part.b;
        part.from_m = part.to_m;
        part.b = tw_xy_mix(chord->a, chord->b, share);
        part.to_m = tw_mix(chord->from_m, chord->to_m, share);
        part.patch = tw_patch_at(patches, tw_xy_mix(part.a, part.b, 0.5));
        if (!(patches->dilation ? tw_tube_cut_stretch(&part) : cut_stretch(&part))) {
            return false;
        }
    }
    section->gates.items[section->gates.count - 1].s_m = chord->to_m;
    return true;
}
