// Runs a flight's planner, and runs it again where another form of the problem may be cheaper.
#pragma once

#include "planners/route/planner.h"

// A planner that is blind to penalties gets a second run with those zones closed. The default one
// gets a second run at another cruising height, if the wind favours that. The cheaper route is
// kept.
bool tw_find_route(const tw_problem *problem, tw_route *route, tw_error *error);
