// From a flight's stops to a planner's waypoints, or to the reason why a stop cannot be used.
#pragma once

#include "planners/route/route.h"

// Fills the stops, the leads and `start_s` of a problem whose other fields are set, or else the
// outcome. A stop that touches a limit is moved off it by less than a metre.
bool tw_place_stops(tw_problem *problem, const tw_route_settings *settings, tw_outcome *outcome,
                    tw_error *error);
