// A mission as an autopilot flies it: straight from stop to stop.
#pragma once

#include "planners/route/flight.h"

// Holds all the legs.
tw_bounds tw_legs_bounds(const tw_flight *flight);

// One point for each stop, and one on the ground for a take-off or landing, at the vehicle's speed
// through the airspace's wind.
// A stop's dwell is added to the leg that leads to it, so a rest is a stop that is listed twice.
// The outcome is TW_NO_TERRAIN if a height needs ground that is unknown, and TW_WIND if the wind on
// a leg is more than the vehicle may meet.
bool tw_legs_plan(const tw_flight *flight, const tw_airspace *airspace, tw_arena *arena,
                  tw_plan *plan, tw_outcome *outcome, tw_error *error);

// Sets the plan's length, and gives each point the heading of the leg that it begins.
void tw_legs_measure(tw_plan *plan);

// With 8 decimals of a degree and 3 of metres and seconds.
tw_point tw_point_rounded(tw_point point);
