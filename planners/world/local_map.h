// A smooth map of the plane, such as a projection, for a caller that walks along a path. Where the
// points lie close together, a quadratic that is fitted round them stands in for the map.
#pragma once

#include <stdbool.h>

#include "planners/base/vector.h"

typedef tw_xy tw_exact_map(const void *context, tw_xy at);

// An x and a y that are worked on in one instruction.
typedef double tw_xy_lanes __attribute__((vector_size(2 * sizeof(double))));

typedef struct {
    tw_exact_map *exact;
    const void *context;
    double reach;     // of one fit, each way along each axis
    double tolerance; // a fit that is further off than this, where it is tested, is not used
    tw_xy centre;     // of the fit in use; infinite while there is none
    tw_xy_lanes value, per_x, per_y, per_xx, per_xy, per_yy;
    tw_xy last;      // the last point that the exact map was asked for
    int close_count; // of such points in a row that lay close together
} tw_local_map;

tw_local_map tw_local_map_of(tw_exact_map *exact, const void *context, double reach,
                             double tolerance);

// The exact image of a point that no fit covers. It may make a fit for the points to come.
tw_xy tw_local_map_move(tw_local_map *map, tw_xy at);

static inline tw_xy tw_local_map_fitted(const tw_local_map *map, tw_xy off) {
    tw_xy_lanes image = map->value +
                        (map->per_x + map->per_xx * off.x + map->per_xy * off.y) * off.x +
                        (map->per_y + map->per_yy * off.y) * off.y;
    return (tw_xy){image[0], image[1]};
}

static inline tw_xy tw_local_map_at(tw_local_map *map, tw_xy at) {
    tw_xy off = tw_xy_sub(at, map->centre);
    return fabs(off.x) <= map->reach && fabs(off.y) <= map->reach ? tw_local_map_fitted(map, off)
                                                                  : tw_local_map_move(map, at);
}
