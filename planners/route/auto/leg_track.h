// A leg's track with its heights and its cost, and the choice between two of them.
#pragma once

#include "planners/route/auto/method.h"

typedef struct {
    tw_bends bends;
    tw_profile profile;
    double cost;
    double penalty; // the part of that which is paid in penalty zones
} tw_leg_track;

// The best track so far, whose cost is infinite while there is none, and room for the next.
typedef struct {
    tw_leg_track tried, best;
} tw_leg_tracks;

// Finds the heights for the bends in `tried`, and makes it the best if it can be flown and costs
// less. The two then trade memory.
void tw_leg_keep_better(tw_leg *leg, tw_leg_tracks *tracks);

// Appends the segments of a track that has its heights. False when memory runs out.
bool tw_leg_lift(tw_leg *leg, const tw_leg_track *found, tw_track *track);
