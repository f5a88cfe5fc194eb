// Whether an autopilot's own return, which is straight and at a set height, keeps to the rules. It
// is what the aircraft does when it loses its pilot's radio or its battery runs low.
#pragma once

#include "planners/mission/fit.h"

typedef struct {
    tw_range plan_s; // a return that begins at these times of the plan breaks a rule
    tw_fault fault;  // of the first of them
} tw_unsafe_return;

typedef struct {
    tw_unsafe_return *items;
    size_t count, capacity;
    double spacing_m; // a return was tried from points this far apart
} tw_unsafe_returns;

// The aircraft returns to the nearest of `homes`, which are on the ground.
bool tw_check_returns(const tw_fit_request *request, const tw_itinerary *trip,
                      const tw_point *homes, size_t home_count, tw_arena *arena,
                      tw_unsafe_returns *unsafe, tw_error *error);
