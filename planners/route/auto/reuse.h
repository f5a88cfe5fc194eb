// In a replan, the old route is kept where it still holds, and only the stretch that does not is
// searched for again.
#pragma once

#include "planners/route/auto/leg.h"

// Fills the empty `bends` with the leg's part of `tw_problem.previous`, mended and shortened. It
// leaves them empty unless they are about as long as that part was: the old route was close to the
// shortest, so a fresh search could then gain little. They have yet to be given heights.
void tw_reuse_route(tw_leg *leg, tw_bends *bends);
