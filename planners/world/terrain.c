#include "planners/world/terrain.h"

#include <stdlib.h>

// Samples line up when they agree to this share of a cell.
static const double ALIGNMENT = 1e-3;

tw_terrain *tw_terrain_flat(tw_arena *arena, double height_m) {
    tw_terrain *terrain = TW_NEW(arena, tw_terrain, 1);
    if (terrain) {
        terrain->flat = true;
        terrain->flat_m = height_m;
    }
    return terrain;
}

static int finest_first(const void *left, const void *right) {
    const struct tw_terrain_layer *a = left, *b = right;
    if (a->grid.cell_m != b->grid.cell_m) {
        return a->grid.cell_m < b->grid.cell_m ? -1 : 1;
    }
    return (a->index > b->index) - (a->index < b->index);
}

static tw_terrain *with_layers(tw_arena *arena, size_t count) {
    tw_terrain *terrain = TW_NEW(arena, tw_terrain, 1);
    struct tw_terrain_layer *layers = TW_NEW(arena, struct tw_terrain_layer, count);
    if (!terrain || !layers) {
        return NULL;
    }
    terrain->layers = layers;
    terrain->layer_count = count;
    for (size_t i = 0; i < count; i++) {
        layers[i].index = i;
    }
    return terrain;
}

tw_terrain *tw_terrain_lazy(tw_arena *arena, const tw_grid *grids, size_t count,
                            tw_tile_loader *load, void *context) {
    tw_terrain *terrain = with_layers(arena, count);
    if (terrain) {
        terrain->load = load;
        terrain->context = context;
        for (size_t i = 0; i < count; i++) {
            terrain->layers[i].grid = grids[i];
        }
        qsort(terrain->layers, count, sizeof *terrain->layers, finest_first);
    }
    return terrain;
}

tw_terrain *tw_terrain_of(tw_arena *arena, const tw_tile *const *tiles, size_t count) {
    tw_terrain *terrain = with_layers(arena, count);
    if (terrain) {
        for (size_t i = 0; i < count; i++) {
            terrain->layers[i].grid = tiles[i]->grid;
            terrain->layers[i].tile = tiles[i];
        }
        qsort(terrain->layers, count, sizeof *terrain->layers, finest_first);
    }
    return terrain;
}

const tw_tile *tw_terrain_tile(tw_terrain *terrain, size_t layer) {
    const tw_tile *tile = terrain->layers[layer].tile;
    if (!tile && !terrain->failed) {
        tile = terrain->load(terrain->context, terrain->layers[layer].index);
        if (tile) {
            terrain->layers[layer].tile = tile;
        } else {
            terrain->failed = true;
        }
    }
    return tile;
}

bool tw_terrain_intact(const tw_terrain *terrain, tw_error *error) {
    return !terrain->failed || tw_fail(error, TW_ERROR_UNAVAILABLE, "terrain_unavailable", NULL,
                                       "a terrain tile could not be loaded");
}

static double own_sample(tw_terrain *terrain, size_t layer, int64_t col, int64_t row) {
    const tw_grid *grid = &terrain->layers[layer].grid;
    if (col < 0 || row < 0 || col >= grid->cols || row >= grid->rows) {
        return NAN;
    }
    const tw_tile *tile = tw_terrain_tile(terrain, layer);
    return tile ? tile->heights[row * grid->cols + col] : NAN;
}

static bool same_spacing(const tw_grid *a, const tw_grid *b) {
    return a->crs_key == b->crs_key && fabs(a->step.x / b->step.x - 1) < 1e-6 &&
           fabs(a->step.y / b->step.y - 1) < 1e-6;
}

// A sample just outside a layer's tile, from another tile that has one at the same place.
static double borrowed_sample(tw_terrain *terrain, size_t layer, int64_t col, int64_t row) {
    const tw_grid *own = &terrain->layers[layer].grid;
    tw_xy at = {own->origin.x + (double)col * own->step.x,
                own->origin.y + (double)row * own->step.y};
    for (size_t other = 0; other < terrain->layer_count; other++) {
        const tw_grid *grid = &terrain->layers[other].grid;
        if (other == layer || !same_spacing(own, grid)) {
            continue;
        }
        tw_xy there = grid->crs_key == 0 ? tw_grid_locate(grid, NULL, (tw_geo){at.y, at.x})
                                         : (tw_xy){(at.x - grid->origin.x) / grid->step.x,
                                                   (at.y - grid->origin.y) / grid->step.y};
        tw_xy whole = {rint(there.x), rint(there.y)};
        if (tw_xy_distance(there, whole) < ALIGNMENT && tw_xy_length(whole) < 1e9) {
            double height = own_sample(terrain, other, (int64_t)whole.x, (int64_t)whole.y);
            if (!isnan(height)) {
                return height;
            }
        }
    }
    return NAN;
}

bool tw_terrain_cell(tw_terrain *terrain, size_t layer, int64_t col, int64_t row,
                     double corners[4]) {
    const tw_grid *grid = &terrain->layers[layer].grid;
    if (col < -1 || row < -1 || col >= grid->cols || row >= grid->rows) {
        return false;
    }
    for (int corner = 0; corner < 4; corner++) {
        int64_t c = col + (corner & 1), r = row + (corner >> 1);
        bool inside = c >= 0 && r >= 0 && c < grid->cols && r < grid->rows;
        corners[corner] =
            inside ? own_sample(terrain, layer, c, r) : borrowed_sample(terrain, layer, c, r);
        if (isnan(corners[corner])) {
            return false;
        }
    }
    return true;
}

// The cell that holds a grid coordinate. The outermost samples belong to the cells within.
static double cell_of(double at, uint32_t samples) {
    const double rounding = 1e-7;
    return at > -rounding && at < samples - 1 + rounding ? tw_clamp(floor(at), 0, samples - 2)
                                                         : tw_clamp(floor(at), -2, samples);
}

double tw_terrain_height_m(tw_terrain *terrain, tw_geo place) {
    if (terrain->flat) {
        return terrain->flat_m;
    }
    for (size_t layer = 0; layer < terrain->layer_count; layer++) {
        if (!tw_bounds_contain(terrain->layers[layer].grid.bounds, place)) {
            continue;
        }
        const tw_tile *tile = tw_terrain_tile(terrain, layer);
        if (!tile) {
            return NAN;
        }
        tw_xy at = tw_grid_locate(&tile->grid, &tile->mesh, place);
        double col = cell_of(at.x, tile->grid.cols), row = cell_of(at.y, tile->grid.rows), z[4];
        if (tw_terrain_cell(terrain, layer, (int64_t)col, (int64_t)row, z)) {
            return tw_mix(tw_mix(z[0], z[1], at.x - col), tw_mix(z[2], z[3], at.x - col),
                          at.y - row);
        }
    }
    return NAN;
}
