// Finds the turns and lines of a track again, from the points of the plan that it became.
#pragma once

#include "planners/route/auto/leg.h"

// Fills the empty `bends` with a closed track of the leg's radius from `from` to `to`, which
// follows `count` points, at least two. Lines must have been thinned to few points. It is only
// close to them, so it has yet to be checked. False if the turns cannot be joined, or memory ran
// out.
bool tw_retrace(tw_leg *leg, const tw_xyzt *points, size_t count, const tw_waypoint *from,
                const tw_waypoint *to, tw_bends *bends);

// A step between points that is longer than this is taken to be on a line, and not in a turn.
double tw_retrace_step_m(const tw_leg *leg);
