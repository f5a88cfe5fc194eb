// A plan's place in space and time, as a chain of balls. Most pairs of flights are told apart by
// one comparison, and only those that really come close are checked point by point.
#pragma once

#include "planners/world/airspace.h"

// Earth-centred, on the ellipsoid.
typedef struct {
    tw_xyz centre;
    double radius_m;
} tw_ball;

typedef struct {
    tw_plan plan; // the points are borrowed; `depart_s` may be changed freely
    tw_separation separation;
    tw_ball whole;
    // A ball that leaves from here and moves steadily holds the tube for the whole flight.
    tw_ball escort;
    tw_xyz escort_mps;
    double duration_s;
    const tw_ball *slices; // slice i holds the plan's tube from i to i + 1 times `slice_s`
    size_t slice_count;
    double slice_s;
    double stride_m; // no slice reaches further than this out of the one before it
} tw_footprint;

// False when memory runs out.
bool tw_footprint_of(const tw_plan *plan, tw_separation separation, tw_arena *arena,
                     tw_footprint *footprint);

// What holds between two flights: the larger minimum on each axis.
tw_separation tw_separation_between(tw_separation a, tw_separation b);

// False if the two never come within `distance_m`, seen from above, whenever they depart.
static inline bool tw_footprints_cross(const tw_footprint *a, const tw_footprint *b,
                                       double distance_m) {
    tw_xyz gap = tw_xyz_sub(a->whole.centre, b->whole.centre);
    double reach_m = a->whole.radius_m + b->whole.radius_m + distance_m;
    return tw_xyz_dot(gap, gap) <= reach_m * reach_m;
}

// False if their tubes can never be within `distance_m` at one moment, seen from above.
bool tw_footprints_near(const tw_footprint *a, const tw_footprint *b, double distance_m);

// Whether the two lose separation.
bool tw_footprints_conflict(const tw_footprint *a, const tw_footprint *b);
