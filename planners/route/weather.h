// The air that a flight is planned in, and the refusals that the wind alone explains.
#pragma once

#include "planners/route/route.h"

// The wind round a flight's stops, and along the straight ways between them. Where forecasts give
// no wind anywhere in the flight's region, the air is still. The frame is borrowed.
tw_air tw_air_for_flight(const tw_flight *flight, const tw_route_settings *settings,
                         const tw_frame *frame);

// Tells `air` of all the wind that a plan meets.
void tw_air_note_plan(tw_air *air, const tw_plan *plan);

// False, with the outcome TW_WIND, if the wind at `at` is more than the vehicle may meet. `name`
// says what the place is.
bool tw_wind_allows(const tw_dynamics *dynamics, tw_xyzt at, const char *name, tw_outcome *outcome);
