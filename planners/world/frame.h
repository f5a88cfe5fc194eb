// A flat east/north frame around one point: a stereographic view of the ellipsoid. Angles are
// kept, and lengths read too long by (d / 12,740 km)^2 at distance d from the origin.
#pragma once

#include "planners/world/geodesy.h"

typedef struct {
    tw_geo origin;
    double sin_lat, cos_lat;
    double axis_m, equator_m; // the origin's distance from the Earth's axis and equatorial plane
    double diameter_m;
} tw_frame;

tw_frame tw_frame_at(tw_geo origin);
tw_xy tw_frame_from_geo(const tw_frame *frame, tw_geo place);
// The exact inverse of tw_frame_from_geo.
tw_geo tw_frame_to_geo(const tw_frame *frame, tw_xy point);
// Frame metres per true metre at `point`; at least 1.
double tw_frame_scale(const tw_frame *frame, tw_xy point);

// The yaw of true north at a place.
double tw_frame_north_yaw(const tw_frame *frame, tw_geo place);

// Directions in a frame are yaw: radians anticlockwise from +x. Headings are degrees clockwise
// from true north, in [0, 360).
double tw_frame_yaw(const tw_frame *frame, tw_xy point, double heading_deg);
double tw_frame_heading_deg(const tw_frame *frame, tw_xy point, double yaw);
