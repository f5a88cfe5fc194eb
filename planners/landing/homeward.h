// The point of no return: the last from which the start can be reached with the reserve.
#pragma once

#include "planners/landing/fork.h"
#include "planners/verify/escapes.h"

// The latest way back to `home` that was found, which errs on the early side. Its route has no
// points if there is none. With `land` it ends on the ground. The vehicle's energy must be counted.
bool tw_plan_homeward(const tw_trunk *trunk, const tw_stop *home, bool land, tw_escape *homeward);
