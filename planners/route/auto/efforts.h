// Which searches a leg is given, and in what order. Most legs need only the first and cheapest.
#pragma once

#include "planners/route/auto/leg_track.h"

// Does all that the efforts below the leg's own would do, and then more where the track is still
// well over its estimate. So a higher effort never ends with a dearer track.
void tw_search_by_effort(tw_leg *leg, tw_leg_tracks *tracks);

// Shortens the leg's outline, and searches the leg again if it is still well over its estimate.
void tw_follow_outline(tw_leg *leg, tw_leg_tracks *tracks);
