// A smooth map of the plane, such as a projection, for a caller that walks along a path. Where the
// points lie close together, a quadratic that is fitted round them stands in for the map.
#pragma once

#include <stdbool.h>

#include "planners/base/vector.h"

typedef tw_xy tw_exact_map(const void *context, tw_xy at);

typedef struct {
    tw_exact_map *exact;
    const void *context;
    double reach;     // of one fit, each way along each axis
    double tolerance; // a fit that is further off than this, where it is tested, is not used
    tw_xy centre;     // of the fit in use; infinite while there is none
    tw_xy value, per_x, per_y, per_xx, per_xy, per_yy;
    tw_xy last;      // the last point that the exact map was asked for
    int close_count; // of such points in a row that lay close together
} tw_local_map;

tw_local_map tw_local_map_of(tw_exact_map *exact, const void *context, double reach,
                             double tolerance);

// The exact image of a point that no fit covers. It may make a fit for the points to come.
tw_xy tw_local_map_move(tw_local_map *map, tw_xy at);

static inline tw_xy tw_local_map_fitted(const tw_local_map *map, tw_xy off) {
    tw_xy by_x = tw_xy_add(tw_xy_add(map->per_x, tw_xy_scale(map->per_xx, off.x)),
                           tw_xy_scale(map->per_xy, off.y));
    tw_xy by_y = tw_xy_add(map->per_y, tw_xy_scale(map->per_yy, off.y));
    return tw_xy_add(map->value, tw_xy_add(tw_xy_scale(by_x, off.x), tw_xy_scale(by_y, off.y)));
}

static inline tw_xy tw_local_map_at(tw_local_map *map, tw_xy at) {
    tw_xy off = tw_xy_sub(at, map->centre);
    return fabs(off.x) <= map->reach && fabs(off.y) <= map->reach ? tw_local_map_fitted(map, off)
                                                                  : tw_local_map_move(map, at);
}
