// Positions and geodesics on the WGS 84 ellipsoid. Angles are in degrees.
#pragma once

#include <stdbool.h>

#include "planners/base/vector.h"

#define TW_EQUATOR_RADIUS_M 6378137.0
#define TW_FLATTENING (1 / 298.257223563)
#define TW_ECCENTRICITY_SQUARED (TW_FLATTENING * (2 - TW_FLATTENING))

typedef struct {
    double lat, lon;
} tw_geo;

// `west` is in [-180, 180) and `east` in [west, west + 360]: past 180 it spans the antimeridian.
typedef struct {
    double south, west, north, east;
} tw_bounds;

// Length of the geodesic. `bearing_deg`, its direction at `from`, may be null.
double tw_geo_distance_m(tw_geo from, tw_geo to, double *bearing_deg);
// Where the geodesic that leaves on `bearing_deg` is after `distance_m`.
tw_geo tw_geo_travel(tw_geo from, double bearing_deg, double distance_m);
// Earth-centred, Earth-fixed coordinates of a point on the ellipsoid.
tw_xyz tw_geo_to_ecef(tw_geo place);

// The same longitude in [-180, 180).
double tw_wrap_lon(double lon);

tw_bounds tw_bounds_of(tw_geo place);
// Grown, the shorter way round, to hold `place`.
tw_bounds tw_bounds_with(tw_bounds bounds, tw_geo place);
// Holds every point within `margin_m` of `bounds`.
tw_bounds tw_bounds_grown(tw_bounds bounds, double margin_m);
bool tw_bounds_overlap(tw_bounds a, tw_bounds b);
bool tw_bounds_contain(tw_bounds bounds, tw_geo place);
