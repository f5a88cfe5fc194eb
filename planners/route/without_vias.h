// A second try for a wing whose via points have led it a long way round, or nowhere.
//
// Points that were taken from a route lie on the limits of the band and of the climb, and may leave
// a way between them that is too narrow for any search to find. But the route that ignores them is
// no longer than one that heeds them, so if it passes them all the same, it is the answer.
#pragma once

#include "planners/route/hops.h"

// Plans the flight with `plan`. If that may be beaten, it also plans it with no via points, and
// takes that plan if it is cheaper and the verifier accepts it for the flight as it was asked.
bool tw_plan_with_and_without_vias(const tw_flight *flight, const tw_route_settings *settings,
                                   tw_hop_planner *plan, tw_arena *arena, tw_route_result *result,
                                   tw_error *error);
