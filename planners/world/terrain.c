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

static tw_xy crs_point(const tw_grid *grid, double col, double row) {
    return (tw_xy){grid->origin.x + col * grid->step.x, grid->origin.y + row * grid->step.y};
}

// The grid coordinates of a point in the grid's own CRS. One that nearly lines up is made whole.
static tw_xy grid_point(const tw_grid *grid, tw_xy at) {
    tw_xy there = grid->crs_key == 0 ? tw_grid_locate(grid, NULL, (tw_geo){at.y, at.x})
                                     : (tw_xy){(at.x - grid->origin.x) / grid->step.x,
                                               (at.y - grid->origin.y) / grid->step.y};
    tw_xy whole = {rint(there.x), rint(there.y)};
    return (tw_xy){fabs(there.x - whole.x) < ALIGNMENT ? whole.x : there.x,
                   fabs(there.y - whole.y) < ALIGNMENT ? whole.y : there.y};
}

static bool is_among_samples(const tw_grid *grid, tw_xy at) {
    return at.x >= 0 && at.y >= 0 && at.x <= grid->cols - 1 && at.y <= grid->rows - 1;
}

// The height at grid coordinates among a layer's own samples.
static double own_height(tw_terrain *terrain, size_t layer, tw_xy at) {
    int64_t col = (int64_t)at.x, next_col = (int64_t)ceil(at.x);
    int64_t rows[] = {(int64_t)at.y, (int64_t)ceil(at.y)};
    double along[2];
    for (int i = 0; i < 2; i++) {
        along[i] = tw_mix(own_sample(terrain, layer, col, rows[i]),
                          own_sample(terrain, layer, next_col, rows[i]), at.x - (double)col);
    }
    return tw_mix(along[0], along[1], at.y - (double)rows[0]);
}

// A sample just outside a layer's tile. It comes from a tile that has one at the same place, or
// else is interpolated in a tile that abuts with another spacing, as Copernicus tiles do at 50°N. A
// tile that also lies under the layer's own edge leaves no gap, so it is not bridged to.
static double borrowed_sample(tw_terrain *terrain, size_t layer, int64_t col, int64_t row,
                              bool may_bridge) {
    const tw_grid *own = &terrain->layers[layer].grid;
    tw_xy at = crs_point(own, (double)col, (double)row);
    tw_xy edge = crs_point(own, tw_clamp((double)col, 0, own->cols - 1),
                           tw_clamp((double)row, 0, own->rows - 1));
    double bridged = NAN;
    for (size_t other = 0; other < terrain->layer_count; other++) {
        const tw_grid *grid = &terrain->layers[other].grid;
        if (other == layer || grid->crs_key != own->crs_key) {
            continue;
        }
        tw_xy there = grid_point(grid, at);
        if (!is_among_samples(grid, there)) {
            continue;
        }
        if (same_spacing(own, grid) && there.x == rint(there.x) && there.y == rint(there.y)) {
            double height = own_sample(terrain, other, (int64_t)there.x, (int64_t)there.y);
            if (!isnan(height)) {
                return height;
            }
        } else if (may_bridge && isnan(bridged) &&
                   !is_among_samples(grid, grid_point(grid, edge))) {
            bridged = own_height(terrain, other, there);
        }
    }
    return bridged;
}

double tw_terrain_aligned_sample(tw_terrain *terrain, size_t layer, int64_t col, int64_t row) {
    return borrowed_sample(terrain, layer, col, row, false);
}

bool tw_terrain_cell(tw_terrain *terrain, size_t layer, int64_t col, int64_t row,
                     double corners[4]) {
    const tw_grid *grid = &terrain->layers[layer].grid;
    if (col < -1 || row < -1 || col >= grid->cols || row >= grid->rows) {
        return false;
    }
    const tw_tile *tile = terrain->layers[layer].tile;
    if (tile && col >= 0 && row >= 0 && col + 1 < grid->cols && row + 1 < grid->rows) {
        const float *first = &tile->heights[row * grid->cols + col], *below = first + grid->cols;
        corners[0] = first[0];
        corners[1] = first[1];
        corners[2] = below[0];
        corners[3] = below[1];
        return !isnan(corners[0] + corners[1] + corners[2] + corners[3]);
    }
    for (int corner = 0; corner < 4; corner++) {
        int64_t c = col + (corner & 1), r = row + (corner >> 1);
        bool inside = c >= 0 && r >= 0 && c < grid->cols && r < grid->rows;
        corners[corner] =
            inside ? own_sample(terrain, layer, c, r) : borrowed_sample(terrain, layer, c, r, true);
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
