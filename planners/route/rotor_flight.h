// Flies a multirotor along a polyline: corners rounded as far as there is room, and the fastest
// speeds that its limits allow.
#pragma once

#include "planners/route/planner.h"

// The route's corners run through the problem's stops, and the stops' leads are added to it. The
// points lie on the true motion at whole milliseconds. `*clear` is false if, at the times that
// result, the flight meets something that moves, comes or goes. Memory comes from the problem's
// scratch.
bool tw_rotor_fly(const tw_problem *problem, const tw_route *route, double spacing_m,
                  tw_trajectory *trajectory, bool *clear, tw_error *error);
