// Two flights that meet where there is no room to pass. One turns aside into a bay and waits there,
// at rest or circling, until the other has gone by.
#pragma once

#include "planners/fleet/fit.h"

typedef struct {
    const tw_flight *flight; // null for one whose plan cannot be changed
    const tw_placement *alone;
    tw_placement placed; // of a flight that cannot be changed, only the footprint is read
} tw_passing_flight;

// Looks for a bay in which `own` can wait for `other`, clear of `rest`, which holds neither of
// them. If it cannot get there in time, `other` is held back a little. If `*found`, both placements
// are verified and clear, and otherwise they are as they were.
bool tw_wait_in_bay(tw_passing_flight *own, tw_passing_flight *other, const tw_footprint_list *rest,
                    const tw_route_settings *settings, tw_arena *arena, bool *found,
                    tw_error *error);
