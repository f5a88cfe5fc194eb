// The headings on which a fixed wing passes its stops.
#pragma once

#include "planners/route/auto/journey.h"

// Works out what each heading costs at stops that follow closely on one another, where a wrong
// one costs a whole circle. Call it whenever the stops have moved. False when memory runs out.
bool tw_headings_survey(tw_journey *trip);

// The best heading at stop `index`, coming from `from`, that has room and is not near one in
// `tried`. False if there is none.
bool tw_headings_choose(tw_journey *trip, const tw_waypoint *from, size_t index,
                        const double *tried, int tried_count, tw_waypoint *chosen);

// Whether the aircraft could fly on from a stop on its heading, or with `backward` come to it: for
// half a circle or four radii, but no further than `reach_m`.
bool tw_heading_has_room(tw_journey *trip, const tw_waypoint *stop, bool backward, double reach_m);
