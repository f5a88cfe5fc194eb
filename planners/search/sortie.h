// One flight along a layout's lines and on to the goal. If the battery would not last, it flies as
// many of the lines as leave the reserve at the goal, and postpones the rest.
#pragma once

#include "planners/search/layout.h"

// Fills in the route, and the summary's stretches and heights.
bool tw_fly_sortie(tw_search_layout *layout, tw_search_summary *summary, tw_route *route,
                   tw_error *error);
