#include "planners/world/airspace.h"

#include "planners/world/frame.h"

// A circle wider than a hemisphere is not convex, so it need not hold the edges between its points.
static const double WIDEST_CONVEX_RADIUS_M = 9.9e6, WHOLE_EARTH_RADIUS_M = 2.01e7;

void tw_zone_enclose(tw_zone *zone) {
    if (zone->ring_count == 0) {
        return;
    }
    const tw_ring *outline = &zone->rings[0];
    tw_frame frame = tw_frame_at(outline->points[0]);
    // The middle of the vertices' extent on the unit sphere, in the frame's own axes.
    tw_xyz low = {1, 1, 1}, high = {-1, -1, -1};
    for (size_t i = 0; i < outline->count; i++) {
        tw_xy p = tw_xy_scale(tw_frame_from_geo(&frame, outline->points[i]), 1 / frame.diameter_m);
        double scale = 2 / (1 + tw_xy_dot(p, p));
        tw_xyz on = {p.x * scale, p.y * scale, scale - 1};
        low = (tw_xyz){tw_min(low.x, on.x), tw_min(low.y, on.y), tw_min(low.z, on.z)};
        high = (tw_xyz){tw_max(high.x, on.x), tw_max(high.y, on.y), tw_max(high.z, on.z)};
    }
    tw_xyz middle = tw_xyz_add(low, high);
    double scale = frame.diameter_m / tw_max(tw_xyz_length(middle) + middle.z, 1e-3);
    zone->centre = tw_frame_to_geo(&frame, tw_xy_scale(tw_xyz_flat(middle), scale));

    frame = tw_frame_at(zone->centre);
    double farthest = 0;
    for (size_t i = 0; i < outline->count; i++) {
        farthest = tw_max(farthest, tw_xy_length(tw_frame_from_geo(&frame, outline->points[i])));
    }
    // The ellipsoid departs from the frame's sphere by well under one part in a hundred.
    double radius_m = 1.01 * frame.diameter_m * atan(farthest / frame.diameter_m) + 0.01;
    zone->radius_m = radius_m < WIDEST_CONVEX_RADIUS_M ? radius_m : WHOLE_EARTH_RADIUS_M;
}

tw_geo tw_zone_drift(const tw_zone *zone, tw_geo place, double time_s) {
    if (!isfinite(zone->from_s) || (zone->velocity_mps.x == 0 && zone->velocity_mps.y == 0)) {
        return place;
    }
    tw_frame frame = tw_frame_at(zone->centre);
    tw_xy moved = tw_xy_scale(zone->velocity_mps, time_s - zone->from_s);
    return tw_frame_to_geo(&frame, tw_xy_add(tw_frame_from_geo(&frame, place), moved));
}
