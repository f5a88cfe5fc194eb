// Staying in one place: a level circle for a fixed wing, a stop and a hover for a multirotor.
#pragma once

#include "planners/plan/splice.h"
#include "planners/vehicle/motion_model.h"

// How long a hold is planned for.
#define TW_HOLD_S 300.0

// Takes over from `aircraft` with no jump. `choice` is below the motion model's `wait_choices`.
// Nothing is checked here.
bool tw_hold_plan(const tw_vehicle *vehicle, const tw_motion *aircraft, int choice,
                  double spacing_m, tw_arena *arena, tw_plan *plan, tw_error *error);
