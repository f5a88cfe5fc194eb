// How much of a search area finished plans see.
#pragma once

#include "planners/search/area.h"

// The camera sees a disc as wide as its swath at the height above the ground below the aircraft.
// `*share` is counted on a lattice of about 100,000 points. False when memory runs out.
bool tw_search_coverage(const tw_search *search, const tw_area *area, const tw_plan *plans,
                        size_t plan_count, tw_terrain *terrain, tw_arena *arena, double *share);
