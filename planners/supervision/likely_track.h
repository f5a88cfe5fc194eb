// Where an aircraft that is not on its plan will probably fly. Each track starts at the aircraft's
// reported position and time, and is not checked against anything. All of these functions are false
// when memory runs out.
#pragma once

#include "planners/supervision/homing.h"

// Under this speed over the ground, an aircraft counts as standing still.
#define TW_STILL_MPS 2.0

// It follows `path` from the moment `progress_s` on, taking 1 / `pace` seconds for each of the
// path's, and keeps its present offset from it. At the end of the path it is gone if it `lands`
// there, and otherwise it keeps its last velocity.
bool tw_track_along(const tw_plan *path, const tw_motion *aircraft, double progress_s, double pace,
                    bool lands, double until_s, tw_arena *arena, tw_plan *track);

// It keeps its velocity, but soon levels off, and stays above `ground_m`, which may be NaN.
bool tw_track_straight(const tw_motion *aircraft, double ground_m, double until_s, tw_arena *arena,
                       tw_plan *track);

// It goes on circling at its present speed and height. A positive rate is to the right.
bool tw_track_round(const tw_motion *aircraft, double turn_deg_s, double until_s, tw_arena *arena,
                    tw_plan *track);

// It turns for home as hard as it can, soon levels off above `ground_m`, flies there, and sinks.
bool tw_track_home(const tw_motion *aircraft, const tw_way_home *home, double ground_m,
                   double until_s, tw_arena *arena, tw_plan *track);
