// Many flights at once, kept apart from each other and from the airspace's traffic by route, level
// and departure delay. Higher priorities choose first.
#pragma once

#include "planners/route/route.h"

typedef struct {
    tw_outcome outcome;      // TW_FOUND only if every flight has a plan; else it names a vehicle
    size_t culprit;          // the flight that has no route, when the outcome is not TW_FOUND
    tw_route_result *routes; // one for each flight, in the order given
} tw_fleet_result;

// Plans `count` flights, at least one. Each departs within its `max_delay_s`, and has passed the
// verifier at that time. The airspace may hold any amount of traffic. The result lives in `arena`
// and does not depend on how many threads the monitor lends.
bool tw_plan_fleet(const tw_flight *flights, size_t count, const tw_route_settings *settings,
                   tw_arena *arena, tw_fleet_result *result, tw_error *error);
