// The planner's test of whether two plans lose separation. The verifier has a test of its own, in
// planners/verify/separation.h, so that one mistake cannot pass both. This one is the stricter by
// about a millimetre, so what it accepts the verifier accepts too.
#pragma once

#include "planners/world/airspace.h"

// True if, while both are flying, their tubes are ever closer than the horizontal and the vertical
// minimum at once.
bool tw_plans_too_close(const tw_plan *a, const tw_plan *b, tw_separation separation);

// The same, if it is known that they keep apart outside `times_s`, on the clock of `a`.
bool tw_plans_too_close_during(const tw_plan *a, const tw_plan *b, tw_separation separation,
                               tw_range times_s);
