// GEOS works in a plane. Seen from the Earth's centre, geodesics are straight on it: to within a
// centimetre over 10 km, and a metre over 100 km.
#pragma once

#define GEOS_USE_ONLY_R_API
#include <geos_c.h>

#include "planners/world/airspace.h"

typedef struct {
    GEOSContextHandle_t geos;
    tw_xyz east, north, up;
    double radius_m; // of the shape that it was made for
} tw_geos_plane;

// Touches the Earth in the middle of the points, which must lie within `most_radius_m` of there.
// Close it only after success.
bool tw_geos_plane_open(tw_ring points, double most_radius_m, tw_geos_plane *plane,
                        tw_error *error);
void tw_geos_plane_close(tw_geos_plane *plane);

// Points on the far side of the Earth would show through the plane, so they must be caught first.
bool tw_geos_plane_faces(const tw_geos_plane *plane, tw_ring points);
tw_geo tw_geos_plane_place(const tw_geos_plane *plane, tw_xy point);

// The caller destroys these. They are null when memory runs out.
GEOSGeometry *tw_geos_line(const tw_geos_plane *plane, tw_ring path);
GEOSGeometry *tw_geos_polygon(const tw_geos_plane *plane, const tw_ring *rings, size_t count);

// GEOS's time and memory grow with the pairs of edges whose boxes overlap, which in a scribble is
// the square of their number. This refuses, as TW_ERROR_TOO_LARGE, rings whose edges come within
// `margin_m` of more than `neighbours` others on average.
bool tw_geos_check_crowding(const tw_geos_plane *plane, const tw_ring *rings, size_t ring_count,
                            double margin_m, size_t neighbours, tw_error *error);
