// The estimate of the time still to go. A horizon of half a minute cannot see round a large zone or
// a mountain, so the estimate follows a route from the default planner to where the slot can first
// be met (after Bellingham, Richards and How 2002).
#pragma once

#include "planners/rendezvous/formation.h"

// Plans the guide from the pursuer's last state. If the outcome is not TW_FOUND, the old one stays.
bool tw_find_guide(const tw_formation *formation, tw_pursuer *pursuer, tw_outcome *outcome,
                   tw_error *error);

// Moves `guide_s` up to the pursuer. False if it has strayed so far that it needs a new guide.
bool tw_follow_guide(const tw_formation *formation, tw_pursuer *pursuer);

// Where the pursuer would be after each step if it flew along the guide, and then after the slot,
// at up to `speed_mps`. It never gets ahead of the guide's timetable.
tw_horizon_states tw_aim_along_guide(const tw_formation *formation, const tw_pursuer *pursuer,
                                     double speed_mps);
