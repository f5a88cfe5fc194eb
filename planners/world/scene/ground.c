#include "planners/world/scene/ground.h"

// Short enough to be straight in any grid, and to stay within its middle's patch.
static const double LONGEST_STRETCH_M = 1.6 * TW_PATCH_REACH_M;
// Where two tiles meet, the place of the step between them is found to this length.
static const double SHORTEST_STRETCH_M = 0.2;

// The ground in one cell: base + east * x + north * y + twist * x * y, for x and y in [0, 1].
typedef struct {
    double base, east, north, twist;
} surface;

static inline bool surface_of(tw_patches *patches, const tw_view *view, int64_t col, int64_t row,
                              surface *cell) {
    const tw_grid *grid = &view->tile->grid;
    double z[4];
    if ((uint64_t)col < grid->cols - 1 && (uint64_t)row < grid->rows - 1) {
        const float *samples = &view->tile->heights[row * grid->cols + col];
        z[0] = samples[0];
        z[1] = samples[1];
        z[2] = samples[grid->cols];
        z[3] = samples[grid->cols + 1];
    } else if (!tw_terrain_cell(patches->terrain, view->layer, col, row, z)) {
        return false;
    }
    *cell = (surface){z[0], z[1] - z[0], z[2] - z[0], z[3] - z[2] - z[1] + z[0]};
    return !isnan(cell->twist);
}

static inline double surface_height(const surface *cell, double x, double y) {
    return cell->base + cell->east * x + (cell->north + cell->twist * x) * y;
}

// The most that the ground rises per metre anywhere in the cell.
static inline double surface_slope(const surface *cell, const tw_view *view) {
    return tw_max(fabs(cell->east), fabs(cell->east + cell->twist)) * view->cells_per_m.x +
           tw_max(fabs(cell->north), fabs(cell->north + cell->twist)) * view->cells_per_m.y;
}

double tw_ground_height_m(tw_patches *patches, tw_xy point) {
    if (patches->terrain->flat) {
        return patches->terrain->flat_m;
    }
    const tw_patch *patch = tw_patch_at(patches, point);
    for (size_t i = 0; i < patch->view_count; i++) {
        tw_xy at = tw_view_locate(patch, &patch->views[i], point);
        int64_t col = tw_cell_index(at.x), row = tw_cell_index(at.y);
        surface cell;
        if (surface_of(patches, &patch->views[i], col, row, &cell)) {
            return surface_height(&cell, at.x - (double)col, at.y - (double)row);
        }
    }
    return NAN;
}

tw_range tw_ground_extent(tw_patches *patches, tw_xy a, tw_xy b, double margin_m) {
    if (patches->terrain->flat) {
        return (tw_range){patches->terrain->flat_m, patches->terrain->flat_m};
    }
    const tw_patch *patch = tw_patch_at(patches, tw_xy_mix(a, b, 0.5));
    if (patch->view_count == 0 || tw_xy_distance(a, b) / 2 + margin_m > TW_PATCH_M / 2) {
        return (tw_range){-INFINITY, INFINITY};
    }
    const tw_view *view = patch->views;
    tw_extent extent =
        tw_view_extent(view, tw_view_cells(view, tw_view_locate(patch, view, a),
                                           tw_view_locate(patch, view, b), margin_m + 0.1));
    return (tw_range){extent.low, extent.high};
}

// A part of a chord that lies in one patch.
typedef struct {
    tw_patches *patches;
    const tw_patch *patch;
    const tw_chord *chord;
    tw_section *section;
    tw_xy a, b;
    double from_m, to_m;
} stretch;

// Adds the gate that ends a piece of ground, and widens the one that begins it to match.
static inline void close_piece(tw_section *section, double s_m, double from_z, double to_z,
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
} axis;

static inline axis axis_of(double from, double change) {
    axis made = {.cell = tw_cell_index(from),
                 .step = change < 0 ? -1 : 1,
                 .stride = 1 / tw_max(fabs(change), 1e-30)};
    double within = from - (double)made.cell;
    made.next = (change < 0 ? within : 1 - within) * made.stride;
    return made;
}

// Along a line, the ground in a cell is a parabola: bound it by its chords and their bulge.
static bool walk_cells(const stretch *part, const tw_view *view, tw_xy a, tw_xy b) {
    tw_xy change = tw_xy_sub(b, a);
    axis col = axis_of(a.x, change.x), row = axis_of(a.y, change.y);
    const double sagitta_m = part->chord->sagitta_m, tolerance_m = part->chord->tolerance_m;
    const double curve = -change.x * change.y / 4;
    tw_section *section = part->section;
    for (double from = 0; from < 1;) {
        double to = tw_min(tw_min(col.next, row.next), 1);
        surface cell;
        if (!surface_of(part->patches, view, col.cell, row.cell, &cell)) {
            return false;
        }
        double bulge_m = cell.twist * curve * (to - from) * (to - from), span = to - from;
        size_t pieces = 1;
        if (fabs(bulge_m) > tolerance_m) {
            pieces += (size_t)sqrt(fabs(bulge_m) / tolerance_m);
            bulge_m /= (double)(pieces * pieces);
            span /= (double)pieces;
        }
        if (section->gates.count + pieces > section->gates.capacity &&
            !tw_section_reserve(section, pieces)) {
            return false;
        }
        double pad_m = surface_slope(&cell, view) * sagitta_m;
        tw_xy corner = {a.x - (double)col.cell, a.y - (double)row.cell};
        double z = surface_height(&cell, corner.x + change.x * from, corner.y + change.y * from);
        while (pieces-- > 0) {
            double share = to - span * (double)pieces, from_z = z;
            z = surface_height(&cell, corner.x + change.x * share, corner.y + change.y * share);
            close_piece(section, tw_mix(part->from_m, part->to_m, share), from_z, z,
                        pad_m - tw_min(bulge_m, 0), pad_m + tw_max(bulge_m, 0));
        }
        bool sideways = col.next < row.next;
        col.cell += sideways ? col.step : 0;
        col.next += sideways ? col.stride : 0;
        row.cell += sideways ? 0 : row.step;
        row.next += sideways ? 0 : row.stride;
        from = to;
    }
    return true;
}

typedef enum {
    UNKNOWN,
    MIXED,
    KNOWN
} knowledge;

// How much of the ground in `cells` a view knows. Where that takes a look at each cell, `ground`
// grows to hold what is known within `reach_m` of the grid position `near`.
static knowledge survey(const stretch *part, const tw_view *view, tw_cells cells, tw_xy near,
                        double reach_m, tw_range *ground) {
    const tw_grid *grid = &view->tile->grid;
    if (cells.col1 < -1 || cells.row1 < -1 || cells.col0 >= grid->cols ||
        cells.row0 >= grid->rows) {
        return UNKNOWN;
    }
    int64_t total = (cells.col1 - cells.col0 + 1) * (cells.row1 - cells.row0 + 1), known = 0;
    if (!ground && isfinite(tw_view_extent(view, cells).high)) {
        return KNOWN;
    }
    if (!ground && total > 36) {
        return MIXED;
    }
    for (int64_t row = cells.row0; row <= cells.row1; row++) {
        for (int64_t col = cells.col0; col <= cells.col1; col++) {
            surface cell;
            if (!surface_of(part->patches, view, col, row, &cell)) {
                continue;
            }
            known++;
            if (ground) {
                double z = surface_height(&cell, tw_clamp(near.x - (double)col, 0, 1),
                                          tw_clamp(near.y - (double)row, 0, 1));
                double pad_m = surface_slope(&cell, view) * reach_m;
                *ground =
                    (tw_range){tw_min(ground->low, z - pad_m), tw_max(ground->high, z + pad_m)};
            }
        }
    }
    return known == total ? KNOWN : known == 0 ? UNKNOWN : MIXED;
}

// Across the edge of a tile or a void, the ground may be that of any tile down to one that knows it
// all.
static bool cut_edge(const stretch *part) {
    tw_range ground = {INFINITY, -INFINITY};
    double reach_m = tw_xy_distance(part->a, part->b) / 2 + part->chord->sagitta_m;
    for (size_t i = 0; i < part->patch->view_count; i++) {
        const tw_view *view = &part->patch->views[i];
        tw_xy middle = tw_view_locate(part->patch, view, tw_xy_mix(part->a, part->b, 0.5));
        if (survey(part, view, tw_view_cells(view, middle, middle, reach_m), middle, reach_m,
                   &ground) == KNOWN) {
            if (!tw_section_reserve(part->section, 1)) {
                return false;
            }
            close_piece(part->section, part->to_m, ground.low, ground.low, 0,
                        ground.high - ground.low);
            return true;
        }
    }
    return false;
}

static bool cut_stretch(const stretch *part) {
    for (size_t i = 0; i < part->patch->view_count; i++) {
        const tw_view *view = &part->patch->views[i];
        tw_xy a = tw_view_locate(part->patch, view, part->a),
              b = tw_view_locate(part->patch, view, part->b);
        knowledge state =
            part->patch->whole
                ? KNOWN
                : survey(part, view, tw_view_cells(view, a, b, part->chord->sagitta_m), a, 0, NULL);
        if (state == KNOWN) {
            return walk_cells(part, view, a, b);
        }
        if (state == MIXED) {
            if (tw_xy_distance(part->a, part->b) <
                tw_max(SHORTEST_STRETCH_M, part->chord->sagitta_m)) {
                return cut_edge(part);
            }
            stretch first = *part, second = *part;
            first.b = second.a = tw_xy_mix(part->a, part->b, 0.5);
            first.to_m = second.from_m = (part->from_m + part->to_m) / 2;
            return cut_stretch(&first) && cut_stretch(&second);
        }
    }
    return false;
}

bool tw_ground_cut(tw_patches *patches, const tw_chord *chord, tw_section *section) {
    if (!tw_section_reserve(section, 2)) {
        return false;
    }
    section->gates.items[section->gates.count++] =
        (tw_gate){.s_m = chord->from_m, .low = INFINITY, .high = -INFINITY};
    if (patches->terrain->flat) {
        close_piece(section, chord->to_m, patches->terrain->flat_m, patches->terrain->flat_m, 0, 0);
        return true;
    }
    int count = 1 + (int)(tw_xy_distance(chord->a, chord->b) * (1 / LONGEST_STRETCH_M));
    stretch part = {.patches = patches,
                    .chord = chord,
                    .section = section,
                    .b = chord->a,
                    .to_m = chord->from_m};
    for (int i = 1; i <= count; i++) {
        double share = (double)i / count;
        part.a = part.b;
        part.from_m = part.to_m;
        part.b = tw_xy_mix(chord->a, chord->b, share);
        part.to_m = tw_mix(chord->from_m, chord->to_m, share);
        part.patch = tw_patch_at(patches, tw_xy_mix(part.a, part.b, 0.5));
        if (!cut_stretch(&part)) {
            return false;
        }
    }
    section->gates.items[section->gates.count - 1].s_m = chord->to_m;
    return true;
}
