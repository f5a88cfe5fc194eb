// The EGM96 geoid, through PROJ: ellipsoid height = AMSL height + geoid height.
// Thread-safe. The grid is opened on first use; without it these fail, and never give 0.
#pragma once

#include "planners/base/error.h"
#include "planners/world/geodesy.h"

bool tw_geoid_height_m(tw_geo place, double *height_m, tw_error *error);

// Holds every geoid height within `bounds`.
bool tw_geoid_range_m(tw_bounds bounds, tw_range *range_m, tw_error *error);
