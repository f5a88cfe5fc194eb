// Timed points along a track that is flown on wings.
#pragma once

#include "planners/vehicle/motion_model.h"

// Flies a track at a steady airspeed, from `start_s` on the air's clock; the points' times count
// from then. Chords stay within the scene's guard of the arcs, and are at
// most `spacing_m` long unless that is 0.
bool tw_track_sample(const tw_dynamics *dynamics, const tw_track *track, double start_s,
                     double spacing_m, tw_arena *arena, tw_trajectory *trajectory, tw_error *error);
