// A transition is straight and level over the ground, and changes speed at a steady rate. That rate
// takes it from rest to cruise within `transition_m` over the ground. With a tailwind it is the
// rate of still air, and the transition is longer.
#pragma once

#include "planners/vehicle/motion_model.h"

// The ground speed of level wing flight at `at`, on a course.
double tw_wing_speed_mps(const tw_dynamics *dynamics, tw_xyzt at, double yaw);

// The length of a transition between two ground speeds, on a course where cruise is `wing_mps`.
double tw_transition_length_m(const tw_dynamics *dynamics, double wing_mps, double from_mps,
                              double to_mps);

// Appends the points of `line` to a trajectory that ends where it begins. False when memory runs
// out.
bool tw_fly_transition(const tw_segment *line, double from_mps, double to_mps, double spacing_m,
                       tw_arena *arena, tw_trajectory *trajectory);
