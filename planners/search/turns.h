// A fixed wing's way from one line to the next, where the shortest is blocked.
#pragma once

#include "planners/route/common/steering.h"

// Tries ways that begin and end with a level turn to either side, which is how a line beside a zone
// is usually left and joined. `link` is the shortest of those that is clear. False if none is.
bool tw_find_side_turns(const tw_problem *problem, const tw_state *from, const tw_state *to,
                        tw_link *link);
