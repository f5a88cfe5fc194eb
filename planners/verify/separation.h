// Whether two plans stay apart, in continuous time.
#pragma once

#include "planners/world/airspace.h"

// True if, while both are flying, they are ever closer than the horizontal and the vertical minimum
// at once. `*when_s`, which may be null, is then the first such time, on `a`'s clock. It allocates
// nothing, and its time is linear in the points that the two fly at the same time.
bool tw_plans_conflict(const tw_plan *a, const tw_plan *b, tw_separation separation,
                       double *when_s);
