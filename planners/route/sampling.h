// From a path in a local frame to the rounded points of a plan.
#pragma once

#include "planners/vehicle/track.h"
#include "planners/world/airspace.h"
#include "planners/world/frame.h"

// No two points lie further apart, so that a straight line means the same in any projection.
#define TW_MAX_STEP_M 500.0

// Flies a track at a steady speed. Chords stay within the scene's guard of the arcs, and at most
// `spacing_m` long unless that is 0.
bool tw_track_sample(const tw_track *track, double speed_mps, double spacing_m, tw_arena *arena,
                     tw_trajectory *trajectory, tw_error *error);

// Fills `points`, `count` and `length_m`. Lines longer than `spacing_m` are split evenly, and
// headings follow the motion.
bool tw_plan_from_trajectory(const tw_trajectory *trajectory, const tw_frame *frame,
                             double spacing_m, tw_arena *arena, tw_plan *plan, tw_error *error);

// False, with the error for a plan of more than TW_MAX_POINTS.
bool tw_too_many_points(tw_error *error);

// The longest step that is still within `spacing_m`, or TW_MAX_STEP_M, once it is rounded.
double tw_longest_step_m(double spacing_m);
// For a heading in (-360, 720): the same in [0, 360), with a plan's three decimals.
double tw_rounded_heading_deg(double heading_deg);
