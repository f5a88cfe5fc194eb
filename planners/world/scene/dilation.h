// The ground as a tube meets it. Grey-scale dilation raises each node of a tile's lattice to the
// highest ground within the tube's reach, and erosion lowers it to the lowest. Bilinear surfaces
// through those nodes bound the true ones everywhere, so a planner can treat the aircraft as a
// point again. Nodes are worked out in blocks, when they are first asked for.
#pragma once

#include "planners/world/scene/patches.h"

// What the aircraft keeps from the ground, beyond plain heights over the point below it.
typedef struct {
    double radius_m; // of the tube, seen from above
    // When the band is measured to the nearest ground: its two limits. Otherwise both are 0, and so
    // is `ceiling_m` when there is no ceiling.
    double floor_m, ceiling_m;
} tw_ground_reach;

// No ground further away than this is used to stay under the ceiling.
#define TW_FURTHEST_WITNESS_M 1000.0

typedef struct tw_dilation {
    tw_ground_reach reach;
    tw_patches *patches;
    struct tw_lattice *lattices; // one for each layer of the terrain
    struct tw_dilated_block **table, *last;
    size_t block_count, table_size;
} tw_dilation;

// False when memory runs out.
bool tw_dilation_init(tw_dilation *dilation, tw_patches *patches, tw_ground_reach reach);

// How far the ground can matter to the lower limit of the band.
static inline double tw_ground_reach_m(const tw_ground_reach *reach) {
    return reach->radius_m + reach->floor_m;
}

// Ground at `distance_m` to the side counts as this much lower than it is. It is 0 under the tube.
static inline double tw_ground_drop_m(const tw_ground_reach *reach, double distance_m) {
    double beyond_m = tw_clamp(distance_m - reach->radius_m, 0, reach->floor_m);
    return reach->floor_m - sqrt(reach->floor_m * reach->floor_m - beyond_m * beyond_m);
}

// The tile's cells in one cell of its lattice, along each axis. Fine tiles get a coarser lattice.
tw_xy tw_dilation_stride(tw_dilation *dilation, const tw_view *view);

// The corners of a lattice cell, in the order of tw_terrain_cell. An aircraft that keeps the band's
// lower limit over `high` and its upper limit over `low` keeps the band with its whole tube. With
// `sideways`, `low` is raised where ground to the side keeps it under the ceiling. False if any
// ground in reach is unknown to the view's layer, or when memory runs out.
bool tw_dilated_cell(tw_dilation *dilation, const tw_view *view, int64_t col, int64_t row,
                     bool sideways, double low[4], double high[4]);
