// Splitting a route that is longer than one battery at sites where it can recharge.
#pragma once

#include "planners/route/route.h"

enum {
    TW_MAX_RECHARGE_VIA_POINTS = 100,
    TW_MAX_STAGES = 50, // of one flight
};

// A part of a flight, from its start or a site to the next site or its goal.
typedef struct {
    const tw_site *site; // where it lands; null for the last
    tw_stop stop;        // over that site
    size_t via_count;    // how many of the flight's via points it passes
} tw_flight_stage;

typedef struct {
    tw_outcome outcome;
    tw_flight_stage items[TW_MAX_STAGES]; // at least one if the outcome is TW_FOUND
    size_t count;
} tw_flight_stages;

// Everywhere that the stages of a flight, and their escapes, may go.
tw_bounds tw_recharge_region(const tw_flight *flight);

// The stages that reach the goal soonest, each with its reserve, as far as straight lines between
// the sites tell. Each has been planned once, with no regard to traffic. A flight that needs no
// recharge, or has no route for another reason, is one stage.
bool tw_find_stages(const tw_flight *flight, const tw_route_settings *settings,
                    const tw_arena *arena, tw_flight_stages *stages, tw_error *error);
