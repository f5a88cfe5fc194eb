// Fitting one flight in among others whose plans stand.
#pragma once

#include "planners/fleet/tube.h"
#include "planners/route/route.h"

typedef struct {
    const tw_tube **items;
    size_t count, capacity;
} tw_tube_list;

// A route and its tube, which is set only when the route was found.
typedef struct {
    tw_route_result route;
    tw_tube tube;
} tw_placement;

// From `alone`, the flight's best without traffic, to a verified route that is clear of `others`:
// the same path, later if need be, or another path. The outcome is TW_FOUND, TW_CONFLICT without a
// message, or TW_TIME_LIMIT. The traffic in the settings is not read.
bool tw_fit_flight(const tw_flight *flight, const tw_placement *alone, const tw_tube_list *others,
                   const tw_route_settings *settings, tw_arena *arena, tw_placement *placed,
                   tw_error *error);
