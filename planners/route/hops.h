// A flight of a vehicle that both hovers and cruises on wings.
//
// It dwells in a hover, so each dwell ends one hop and begins the next. A hop is planned like any
// flight, with its transitions as leads. One that is too short for those, or has no room for them,
// is flown on rotors all the way.
#pragma once

#include "planners/route/route.h"

// Plans a flight that needs no splitting, and verifies it.
typedef bool tw_hop_planner(const tw_flight *flight, const tw_route_settings *settings,
                            tw_arena *arena, tw_route_result *result, tw_error *error);

// As tw_plan_flight, for a vehicle with a transition model.
bool tw_plan_in_hops(const tw_flight *flight, const tw_route_settings *settings,
                     tw_hop_planner *plan_hop, tw_arena *arena, tw_route_result *result,
                     tw_error *error);
