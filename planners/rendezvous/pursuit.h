// The receding horizon of one follower: solve, check, fly the first steps, and solve again.
#pragma once

#include "planners/rendezvous/formation.h"

// Decides one step or more, or else sets `stuck`. The pursuer must have a guide.
bool tw_pursue(const tw_formation *formation, tw_pursuer *pursuer, tw_error *error);

// Whether it was in its slot at `step`, and still is one step later. Both must be decided.
bool tw_holds_slot(const tw_formation *formation, const tw_pursuer *pursuer, size_t step);

// Until a follower's turn comes, the others expect it to fly straight on for a few steps.
bool tw_expect_straight_on(const tw_formation *formation, tw_pursuer *pursuer);
