// When a flight leaves, as far as zones that come and go decide it.
#pragma once

#include "planners/route/route.h"

// Plans the flight with no regard to traffic. It departs on time if it can, and otherwise soon
// after the zones let it, within `max_delay_s`.
bool tw_plan_alone(const tw_flight *flight, const tw_route_settings *settings, tw_arena *arena,
                   tw_route_result *route, tw_error *error);

// The departure time after a delay, which is cut to the flight's longest and to whole milliseconds.
double tw_delayed_s(const tw_flight *flight, double delay_s);

// Moves a route's departure to `depart_s` if the verifier passes it then, and says if it did.
bool tw_try_departure(const tw_flight *flight, const tw_route_settings *settings, double depart_s,
                      tw_arena *arena, tw_route_result *route, bool *moved, tw_error *error);

// tw_plan_flight at another time. `arena` keeps nothing of a search that finds no route.
bool tw_plan_departure(const tw_flight *flight, const tw_route_settings *settings, double depart_s,
                       tw_arena *arena, tw_route_result *route, tw_error *error);

// Moves a route to an earlier departure on the same path, given a time at which there was no route.
bool tw_leave_sooner(const tw_flight *flight, const tw_route_settings *settings, double blocked_s,
                     tw_arena *arena, tw_route_result *route, tw_error *error);
