#include "planners/world/scene/patches.h"

// The distance from a patch's centre to the corners of what it serves.
static const double SERVED_M = (TW_PATCH_M / 2 + TW_PATCH_REACH_M) * M_SQRT2;
static const double PROBE_M = TW_PATCH_M / 2;

enum {
    CENTRE,
    EAST,
    WEST,
    NORTH,
    SOUTH,
    NORTH_EAST,
    SOUTH_WEST,
    PROBES
};
static const tw_xy PROBE_STEPS[PROBES] = {{0, 0},  {1, 0}, {-1, 0}, {0, 1},
                                          {0, -1}, {1, 1}, {-1, -1}};

bool tw_patches_init(tw_patches *patches, tw_arena *arena, tw_terrain *terrain,
                     const tw_frame *frame, tw_box box) {
    *patches = (tw_patches){.terrain = terrain,
                            .frame = frame,
                            .arena = arena,
                            .corner = box.min,
                            .cols = (size_t)((box.max.x - box.min.x) / TW_PATCH_M) + 2,
                            .rows = (size_t)((box.max.y - box.min.y) / TW_PATCH_M) + 2};
    patches->table =
        TW_NEW(arena, const tw_patch *, terrain->flat ? 0 : patches->cols * patches->rows);
    return patches->table != NULL;
}

// The probes' grid coordinates. A mesh is only good inside its bounds, so for a tile smaller than
// the patch they are drawn together inside those, and `origin` and `step_m` say where.
static void probe(const tw_patches *patches, const tw_tile *tile, tw_xy *origin, double *step_m,
                  tw_xy at[PROBES]) {
    const tw_bounds *bounds = &tile->grid.bounds;
    if (tile->grid.crs_key) {
        const tw_frame *frame = patches->frame;
        tw_geo middle = {(bounds->south + bounds->north) / 2, (bounds->west + bounds->east) / 2};
        tw_geo place = tw_frame_to_geo(frame, *origin);
        double half_width = (bounds->east - bounds->west) / 2;
        place.lat = tw_clamp(place.lat, bounds->south, bounds->north);
        place.lon =
            middle.lon + tw_clamp(tw_wrap_lon(place.lon - middle.lon), -half_width, half_width);
        *origin = tw_frame_from_geo(frame, place);
        *step_m = tw_min(*step_m, tile->grid.cell_m * tw_min(tile->grid.cols, tile->grid.rows) / 2);
    }
    for (int i = 0; i < PROBES; i++) {
        tw_xy point = tw_xy_add(*origin, tw_xy_scale(PROBE_STEPS[i], *step_m));
        at[i] = tw_grid_locate(&tile->grid, &tile->mesh, tw_frame_to_geo(patches->frame, point));
        // A grid that goes round the Earth must not wrap in the middle of a patch.
        if (!tile->grid.crs_key) {
            double round = 360 / fabs(tile->grid.step.x);
            at[i].x -= round * rint((at[i].x - at[CENTRE].x) / round);
        }
    }
}

static tw_view view_of(const tw_patches *patches, tw_xy centre, const tw_tile *tile, size_t layer) {
    tw_xy origin = centre, at[PROBES];
    double step_m = PROBE_M;
    probe(patches, tile, &origin, &step_m, at);
    tw_xy twice = tw_xy_scale(at[CENTRE], 2);
    double first = 1 / (2 * step_m), second = 1 / (2 * step_m * step_m);
    tw_view view = {.tile = tile,
                    .layer = layer,
                    .at = at[CENTRE],
                    .per_x = tw_xy_scale(tw_xy_sub(at[EAST], at[WEST]), first),
                    .per_y = tw_xy_scale(tw_xy_sub(at[NORTH], at[SOUTH]), first),
                    .per_xx = tw_xy_scale(tw_xy_sub(tw_xy_add(at[EAST], at[WEST]), twice), second),
                    .per_yy =
                        tw_xy_scale(tw_xy_sub(tw_xy_add(at[NORTH], at[SOUTH]), twice), second)};
    tw_xy diagonal =
        tw_xy_scale(tw_xy_sub(tw_xy_add(at[NORTH_EAST], at[SOUTH_WEST]), twice), second);
    view.per_xy = tw_xy_sub(diagonal, tw_xy_add(view.per_xx, view.per_yy));

    // Move the quadratic's origin to the patch's centre.
    tw_xy shift = tw_xy_sub(centre, origin);
    view.at = tw_view_locate(&(tw_patch){.centre = origin}, &view, centre);
    view.per_x = tw_xy_add(view.per_x, tw_xy_add(tw_xy_scale(view.per_xx, 2 * shift.x),
                                                 tw_xy_scale(view.per_xy, shift.y)));
    view.per_y = tw_xy_add(view.per_y, tw_xy_add(tw_xy_scale(view.per_yy, 2 * shift.y),
                                                 tw_xy_scale(view.per_xy, shift.x)));
    view.cells_per_m = (tw_xy){1.02 * tw_xy_length((tw_xy){view.per_x.x, view.per_y.x}),
                               1.02 * tw_xy_length((tw_xy){view.per_x.y, view.per_y.y})};
    return view;
}

const tw_patch *tw_patches_make(tw_patches *patches, size_t col, size_t row) {
    static const tw_patch NOWHERE = {0};
    tw_terrain *terrain = patches->terrain;
    tw_patch patch = {.centre = {patches->corner.x + ((double)col + 0.5) * TW_PATCH_M,
                                 patches->corner.y + ((double)row + 0.5) * TW_PATCH_M}};
    double served_m = SERVED_M + patches->reach_m;
    tw_bounds served =
        tw_bounds_grown(tw_bounds_of(tw_frame_to_geo(patches->frame, patch.centre)), served_m);
    size_t overlapping = 0;
    for (size_t layer = 0; layer < terrain->layer_count; layer++) {
        overlapping += tw_bounds_overlap(terrain->layers[layer].grid.bounds, served);
    }
    patch.views = TW_NEW(patches->arena, tw_view, overlapping);
    for (size_t layer = 0; patch.views && !patch.whole && layer < terrain->layer_count; layer++) {
        const tw_tile *tile = tw_bounds_overlap(terrain->layers[layer].grid.bounds, served)
                                  ? tw_terrain_tile(terrain, layer)
                                  : NULL;
        if (tile) {
            tw_view *view = &patch.views[patch.view_count++];
            *view = view_of(patches, patch.centre, tile, layer);
            patch.solid |= patch.view_count == 1 &&
                           isfinite(tile->levels[tile->level_count - 1].extents->high);
            if (isfinite(
                    tw_view_extent(view, tw_view_cells(view, view->at, view->at, served_m)).high)) {
                // Coarser tiles cannot matter here, so they are not even loaded.
                patch.whole = patch.view_count == 1;
                break;
            }
        }
    }
    const tw_patch *kept = patch.views ? tw_arena_copy(patches->arena, &patch, sizeof patch) : NULL;
    patches->out_of_memory |= !kept;
    return patches->table[row * patches->cols + col] = kept ? kept : &NOWHERE;
}
