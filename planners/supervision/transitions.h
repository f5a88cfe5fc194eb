// What the files of the state machine share.
#pragma once

#include "planners/supervision/supervision.h"

// An aircraft this near to the end of its course, along the course, has as good as flown it.
#define TW_ARRIVAL_S 10.0

// Makes a new likely track, and sets how its reserve grows. False when memory runs out.
bool tw_hold_likely_track(tw_supervision *state, const tw_assignment *assignment, double now_s,
                          tw_arena *arena);
bool tw_likely_track_is_old(const tw_supervision *state, double now_s);

// Enters a state in which the flight holds nothing but its course.
void tw_leave_the_air(tw_supervision *state, tw_conformance conformance);
