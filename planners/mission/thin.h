// Fewer points for an autopilot, which flies straight from one waypoint to the next.
#pragma once

#include "planners/route/route.h"

// A path of at most `max_points` that keeps to the airspace's rules along every leg, passes the
// flight's stops and climbs no more steeply than the vehicle can. It stays within a metre of the
// plan if the count allows, and otherwise strays no further than it must, up to 64 m or a turn
// radius. Waypoints keep the plan's times. `flight` may be null.
//
// The error is `too_many_waypoints`, with the count that is needed, or `plan_blocked` if the plan
// itself no longer keeps to the rules, or `time_limit` if the monitor stopped the work.
bool tw_plan_thin(const tw_plan *plan, const tw_flight *flight, const tw_route_settings *settings,
                  size_t max_points, tw_arena *arena, tw_plan *thinned, tw_margins *margins,
                  tw_error *error);
