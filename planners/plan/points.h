// From a path in a local frame to the rounded points of a plan.
#pragma once

#include "planners/world/airspace.h"
#include "planners/world/frame.h"
#include "planners/world/track.h"

// Fills `points`, `count` and `length_m`. Lines longer than `spacing_m` are split evenly, and
// headings follow the motion.
bool tw_plan_from_trajectory(const tw_trajectory *trajectory, const tw_frame *frame,
                             double spacing_m, tw_arena *arena, tw_plan *plan, tw_error *error);

// For a heading in (-360, 720): the same in [0, 360), with a plan's three decimals.
double tw_rounded_heading_deg(double heading_deg);
