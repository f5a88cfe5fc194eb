// The ground that one job sees: a mosaic of tiles, each loaded when first touched.
// Height is bilinear between sample centres, from the finest tile that knows the place.
#pragma once

#include "planners/base/arena.h"
#include "planners/world/tile.h"

// Gives tile `index`, which must outlive the terrain, or null if it cannot be had. It may be
// called from several threads, and more than once for one tile.
typedef const tw_tile *tw_tile_loader(void *context, size_t index);

// Threads may share a terrain.
typedef struct {
    bool flat;
    double flat_m;
    struct tw_terrain_layer {
        tw_grid grid;
        size_t index; // as the loader knows it
        _Atomic(const tw_tile *) tile;
    } * layers; // finest first; of equals, the first given
    size_t layer_count;
    tw_tile_loader *load;
    void *context;
    _Atomic bool failed;
} tw_terrain;

// These give null when memory runs out.
tw_terrain *tw_terrain_flat(tw_arena *arena, double height_m);
tw_terrain *tw_terrain_lazy(tw_arena *arena, const tw_grid *grids, size_t count,
                            tw_tile_loader *load, void *context);
tw_terrain *tw_terrain_of(tw_arena *arena, const tw_tile *const *tiles, size_t count);

// A layer's tile. If it cannot be loaded this gives null, and the terrain has failed for good.
const tw_tile *tw_terrain_tile(tw_terrain *terrain, size_t layer);

// False, with TW_ERROR_UNAVAILABLE, once a load has failed. Ask before trusting any answer.
bool tw_terrain_intact(const tw_terrain *terrain, tw_error *error);

// The samples (c, r), (c + 1, r), (c, r + 1), (c + 1, r + 1) of a layer's cell. A cell on the rim,
// with c or r at -1 or at the last sample, borrows from tiles that line up or abut. False if any
// is unknown.
bool tw_terrain_cell(tw_terrain *terrain, size_t layer, int64_t col, int64_t row,
                     double corners[4]);

// A sample at any distance outside a layer's tile, from a tile that lines up with it, or NaN.
double tw_terrain_aligned_sample(tw_terrain *terrain, size_t layer, int64_t col, int64_t row);

// Metres AMSL, or NaN where the ground is unknown.
double tw_terrain_height_m(tw_terrain *terrain, tw_geo place);
