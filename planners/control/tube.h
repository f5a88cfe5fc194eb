// Whether a flown position lies in the tube round a plan.
#pragma once

#include "planners/control/trajectory.h"
#include "planners/vehicle/vehicle.h"

// Whether some point of the plan, within `time_s` of the position's own time, is within both
// distances of it. The plan waits at its two ends. `likely_s` is tried first.
bool tw_tube_holds(const tw_trajectory *plan, tw_tracking_error size, tw_xyzt position,
                   double likely_s);
