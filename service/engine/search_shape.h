// The ground that a search is to see: its area, or what its corridor or its orbit encloses.
#pragma once

#include "planners/search/search.h"
#include "talweg/v1/search.pb-c.h"

// Sets the search's `rings`, `path` and `arc`; the rest must be set. A `part` of a corridor or an
// orbit is a share of its length, so that is cut out here, and `part` becomes all of what is left.
bool tw_search_shape(const Talweg__V1__Search *message, tw_arena *arena, tw_search *search,
                     tw_geo *centre, tw_error *error);
