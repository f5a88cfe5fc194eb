// A guide knows nothing of other aircraft, and may run straight through one. Branch and bound would
// need a great many nodes to move every step round to one side, so the aim is moved there first.
#pragma once

#include "planners/rendezvous/formation.h"

// Shifts the steps of `aim` that meet a hazard, all one way, until they are clear. Of the ways that
// work, `rank` 0 is the shortest. False, with `aim` unchanged, if it is clear or there is no such
// way.
bool tw_dodge(const tw_formation *formation, const tw_pursuer *pursuer, size_t rank,
              tw_horizon_states *aim);
