// What awaits an aircraft when its plan is over.
#pragma once

#include "planners/world/airspace.h"

// How long a wing that flies on from the end of its plan can keep its tube off the ground, by the
// best of a fan of turns at its steepest climb. It is infinite if one of them stays clear. The
// ground is sampled and not bounded, so this is for warnings.
double tw_time_to_ground_s(const tw_plan *plan, const tw_vehicle *vehicle,
                           const tw_airspace *airspace);

// Whether two aircraft that stay at the ends of their plans are within both minima of each other.
bool tw_ends_too_close(const tw_plan *a, const tw_plan *b, tw_separation minima);
