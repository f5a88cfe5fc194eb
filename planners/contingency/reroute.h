// A new route for one committed flight, among other flights.
//
// When a stop is taken at the time it would get there, no detour helps and a full search for one is
// slow. A flight on the ground then puts off its departure. One in the air that can hover
// stops on the way and waits, and its route then books the first free turn at that stop.
#pragma once

#include "planners/plan/splice.h"
#include "planners/route/route.h"

typedef enum {
    TW_REROUTE_FULLY,
    // For a caller that can do without a route. No long search is made, and none at all if another
    // flight is at one of the stops, since nine in ten of those fail. A flight on the ground is not
    // sent up to wait in the air.
    TW_REROUTE_BRIEFLY,
} tw_reroute_effort;

// `flight` is from tw_flight_resume, for the same `aircraft`, unless that is null for a flight on
// the ground. The result lives in `arena`, and has passed the verifier.
bool tw_plan_reroute(const tw_flight *flight, const tw_motion *aircraft,
                     const tw_route_settings *settings, tw_reroute_effort effort, tw_arena *arena,
                     tw_route_result *route, tw_error *error);
