// A zone's edge as seen from one place, in a frame whose lengths are true there.
#pragma once

#include "planners/verify/path.h"

typedef struct {
    tw_xy a, b;
    double distance_m; // from the line last measured
} tw_outline_edge;

typedef struct {
    tw_outline_edge *items; // of all rings, in any order; none for a circle
    size_t count, capacity;
    tw_xy centre; // of a circle
    double radius_m;
} tw_outline;

// Within `reach_m` of the frame's origin the outline is exact to the resolution; further off, to a
// small share of the distance. It reuses the memory of `outline`, and is false without memory.
bool tw_outline_draw(const tw_zone *zone, const tw_frame *frame, double reach_m, tw_arena *arena,
                     tw_outline *outline);

bool tw_outline_contains(const tw_outline *outline, tw_xy point);

// The distance from a convex quadrilateral to the outline; 0 if they meet, or it holds a ring.
double tw_outline_quad_distance_m(tw_outline *outline, const tw_xy corners[4]);

// The distance from line ab to a circle, or to the nearest of the first `*count` edges; 0 if they
// meet. Edges that are within `cutoff_m`, and within `spread_m` of being the nearest, move to the
// front, and `*count` becomes their number.
double tw_outline_distance_m(tw_outline *outline, tw_xy a, tw_xy b, double cutoff_m,
                             double spread_m, size_t *count);
