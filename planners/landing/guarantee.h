// Escape routes that leave no point of a plan without a way to a landing site.
#pragma once

#include "planners/route/route.h"
#include "planners/verify/escapes.h"

enum {
    TW_MAX_ESCAPES = 2000
};

typedef struct {
    tw_outcome outcome; // the rest is set only when it is TW_FOUND
    bool lacks_energy;  // it is the battery that leaves no escape
    tw_escapes escapes;
    // The way back to the start from the point of no return. It has no points if there is none, or
    // if the vehicle's energy is not counted.
    tw_escape homeward;
    bool always_returns; // that point is the end of the plan
} tw_guarantee;

// Where a flight set out from, which after a replan is not the start of its plan.
typedef struct {
    tw_stop stop;
    bool on_ground;
} tw_home;

// The escapes of a plan for `flight`, as `flight->escapes` asks for them. They keep to the
// settings' rules, zones and wind within `region`, take no heed of traffic, and have passed the
// verifier. The outcome is TW_FOUND, TW_NO_ESCAPE or TW_TIME_LIMIT.
bool tw_guarantee_escapes(const tw_plan *plan, const tw_flight *flight, const tw_home *home,
                          const tw_route_settings *settings, tw_bounds region, tw_arena *arena,
                          tw_guarantee *guarantee, tw_error *error);
