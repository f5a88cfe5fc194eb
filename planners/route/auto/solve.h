// One leg from start to finish: the direct way if it is clear, or else a search and shortening.
#pragma once

#include "planners/route/auto/leg.h"

// Appends the leg, with its heights, to `track`; a multirotor's pieces are all lines. False if it
// finds none, and then `track` is as it was.
bool tw_leg_solve(tw_leg *leg, tw_track *track);

// The shortest ground track between two stops with nothing in the way, and its headings at both.
double tw_leg_direct_m(const tw_waypoint *from, const tw_waypoint *to, double radius_m,
                       tw_pose ends[2]);
