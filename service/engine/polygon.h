// Polygons with geodesic edges, checked and grown by GEOS.
#pragma once

#include "planners/world/airspace.h"

// No point of a polygon or circle lies farther from its middle.
#define TW_MAX_SHAPE_RADIUS_M 5.0e6

// Refuses rings that cross, and holes that overlap or lie outside the first ring, naming the place.
bool tw_rings_check(const tw_ring *rings, size_t count, tw_error *error);

// The outline and holes, in `arena`, of an area that holds all within `margin_m` of a path of one
// point or more. It is about 2% wider than that.
bool tw_rings_around(tw_ring path, double margin_m, tw_arena *arena, tw_ring **rings, size_t *count,
                     tw_error *error);
