// Polygons with geodesic edges, checked by GEOS.
#pragma once

#include "planners/world/airspace.h"

// No point of a polygon or circle lies farther from its middle.
#define TW_MAX_SHAPE_RADIUS_M 5.0e6

// Refuses rings that cross, and holes that overlap or lie outside the first ring, naming the place.
bool tw_rings_check(const tw_ring *rings, size_t count, tw_error *error);
