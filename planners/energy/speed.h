// How a plan could be flown on less energy. The vehicle's energy must be counted.
#pragma once

#include "planners/vehicle/vehicle.h"
#include "planners/world/airspace.h"

// The top speed, from `least_mps` to the vehicle's own, at which the plan's path would take the
// least energy. It is the vehicle's own for one that holds its speed, or that would gain next to
// nothing.
double tw_thriftiest_speed_mps(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind,
                               double least_mps);

// The steepest descent that still wins back all the work of a climb. It is infinite for a vehicle
// that cruises on rotors, which never does.
double tw_free_descent_slope(const tw_vehicle *vehicle);

// The energy that the plan throws away by descending more steeply than that.
double tw_steep_descent_wh(const tw_plan *plan, const tw_vehicle *vehicle);
