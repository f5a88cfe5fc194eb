// One leg from start to finish: the direct way if it is clear, or else a search and shortening.
#pragma once

#include "planners/route/auto/method.h"

// Appends the leg, with its heights, to `track`. False if it
// finds none, and then `track` is as it was.
bool tw_leg_solve(tw_leg *leg, tw_track *track);
