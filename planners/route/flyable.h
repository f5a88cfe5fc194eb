// From placed stops to a trajectory whose pitch can be flown.
#pragma once

#include "planners/route/route.h"

// Finds a route and flies it. If its corners leave no room to be rounded, it is planned again with
// gentler slopes or a narrower band. `trajectory` is set only if the route's outcome is TW_FOUND.
bool tw_fly_route(const tw_problem *problem, const tw_route_settings *settings, tw_route *route,
                  tw_trajectory *trajectory, tw_error *error);
