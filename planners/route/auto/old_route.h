// The route that a replan starts from, as one leg sees it.
#pragma once

#include "planners/route/auto/leg.h"

// The leg's part of the old route, in the scene's frame and on the leg's clock.
typedef struct {
    tw_xyzt *points;
    double *s_m; // along the ground, to each point
    size_t count;
    bool is_barred; // somewhere, on this leg or another
} tw_old_route;

static inline double tw_old_length_m(const tw_old_route *old) {
    return old->s_m[old->count - 1];
}

static inline double tw_old_step_yaw(const tw_old_route *old, size_t step) {
    return tw_xy_yaw((tw_xy){old->points[step + 1].x - old->points[step].x,
                             old->points[step + 1].y - old->points[step].y});
}

// False if the old route does not lead to the leg's goal.
bool tw_find_old_route(tw_leg *leg, tw_old_route *old);

// The distances along the old route that no longer hold; low > high if none does.
tw_range tw_spoilt_stretch(tw_leg *leg, const tw_old_route *old);

// Drops the points that add little, and gives the number left. A change of slope is kept only
// `with_heights`.
size_t tw_thin_old_points(tw_xyzt *points, size_t count, bool with_heights);
