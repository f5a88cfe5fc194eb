// The order in which rows of lines are flown.
#pragma once

#include "planners/search/tour.h"

// Orders and turns the lines so that the ways between them are short, and gives the length of
// those. If they `have_order` already, that stands unless another is clearly shorter. False when
// memory runs out.
bool tw_order_lines(const tw_tour_rules *rules, bool have_order, const tw_arena *arena,
                    tw_search_lines *lines, double *links_m);
