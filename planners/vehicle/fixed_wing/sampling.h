// Timed points along a track that is flown on wings.
#pragma once

#include "planners/vehicle/motion_model.h"

// Flies a track at a steady airspeed. Chords stay within the scene's guard of the arcs, and are at
// most `spacing_m` long unless that is 0.
bool tw_track_sample(const tw_dynamics *dynamics, const tw_track *track, double spacing_m,
                     tw_arena *arena, tw_trajectory *trajectory, tw_error *error);
