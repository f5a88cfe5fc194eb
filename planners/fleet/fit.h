// Fitting one flight in among others whose plans stand.
#pragma once

#include "planners/fleet/footprint.h"
#include "planners/route/route.h"

typedef struct {
    const tw_footprint **items;
    size_t count, capacity;
} tw_footprint_list;

// A route and its footprint, which is set only when the route was found.
typedef struct {
    tw_route_result route;
    tw_footprint footprint;
    size_t work; // what planning it alone took, as a tw_work_budget counts
} tw_placement;

// From `alone`, the flight's best without traffic, to a verified route that is clear of `others`:
// the same path, later if need be, or another path. The outcome is TW_FOUND, or TW_CONFLICT without
// a message. The traffic in the settings is not read. Unless `thorough`, a search is given up once
// it has taken far more work than planning alone did.
bool tw_fit_flight(const tw_flight *flight, const tw_placement *alone,
                   const tw_footprint_list *others, const tw_route_settings *settings,
                   bool thorough, tw_arena *arena, tw_placement *placed, tw_error *error);
