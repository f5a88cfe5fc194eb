// The legs of a fixed wing's flight, searched as one. Headings at via points are first chosen as if
// the air were empty, and on a mountainside that can point the aircraft the wrong way along a slope
// on which it cannot turn round. One search through all the stops finds the headings that work.
#pragma once

#include "planners/route/auto/journey.h"
#include "planners/route/auto/two_way.h"

// Whether there are headings to choose, and nothing that keeps the legs from being searched as one.
bool tw_legs_can_be_joined(const tw_journey *trip);

// Sets the trip's outlines if it finds a way that is likely to beat `cost`, which is infinite if
// there is no track yet.
tw_two_way_end tw_search_joined_legs(tw_journey *trip, double cost);
