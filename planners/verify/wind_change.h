// Whether a plan can still be flown in a wind other than the one that it was made for.
//
// A change of wind leaves the path, and so its accelerations and rates of climb, as they were. What
// changes is the airspeed that the timetable needs. An aircraft that cannot give that airspeed
// flies the nearest that it can, and drifts off its timetable.
#pragma once

#include "planners/verify/verify.h"

// Judges the part of `plan` within `span_s`, in Unix seconds, for an aircraft that can fly at
// `airspeed_mps`. It is false, with `*fault` filled, if the wind passes the vehicle's
// `max_wind_mps`, if the airspeed needed is ever well outside that range, or if the drift passes
// half of the vehicle's error in time, or a second if that is more.
bool tw_plan_survives_wind(const tw_plan *plan, tw_range span_s, const tw_vehicle *vehicle,
                           tw_range airspeed_mps, const tw_wind *wind, tw_fault *fault);
