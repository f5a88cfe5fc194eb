// What a caller may learn of other owners' flights.
#pragma once

#include "planners/verify/verify.h"

// Widens each loss of separation from TW_OTHER_OWNERS_FLIGHT to a long stretch of `plan`, and puts
// the breaches back in order. The exact place would locate the other aircraft.
void tw_blur_other_owners(const tw_plan *plan, tw_breaches *breaches);
