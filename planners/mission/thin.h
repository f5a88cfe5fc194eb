// Fewer points for a plan, with straight legs between them that still keep to the rules.
#pragma once

#include "planners/mission/corners.h"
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

// The parts of that which a mission needs too.

typedef struct {
    const tw_plan *plan;
    const tw_flight *flight; // may be null
    const tw_airspace *airspace;
    const tw_rules *rules;
    const tw_monitor *monitor;
    const tw_frame *frame;
    size_t cruise_from, cruise_until; // the points at the top of any take-off and landing
    tw_arena *scratch;
    tw_error *error;
    bool failed; // a check could not be made, and `error` says why
} tw_leg_check;

// An `allows` for tw_corner_choice, whose context is a tw_leg_check.
bool tw_leg_is_safe(void *context, const tw_leg_end *from, const tw_leg_end *to);

// False, with the error `plan_blocked`, if the plan breaks a rule of the airspace.
bool tw_plan_is_still_safe(const tw_plan *plan, const tw_flight *flight,
                           const tw_route_settings *settings, tw_arena *arena, tw_margins *margins,
                           tw_error *error);

// Always false.
bool tw_too_many_waypoints(const tw_plan *plan, size_t needed, size_t allowed, tw_error *error);
