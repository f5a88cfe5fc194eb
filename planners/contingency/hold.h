// Staying in one place: a level circle for a fixed wing, a stop and a hover for a multirotor.
#pragma once

#include "planners/plan/splice.h"
#include "planners/vehicle/motion_model.h"
#include "planners/verify/verify.h"

// How long a hold is planned for.
#define TW_HOLD_S 300.0

// For staying near `aircraft`, which is at the frame's origin. All but `aircraft` are borrowed.
tw_dynamics tw_hold_dynamics(const tw_vehicle *vehicle, const tw_wind *wind,
                             const tw_motion *aircraft, const tw_frame *frame);

// What a contingency has to keep to. An aircraft that is already in the air must do something, so
// this allows any wind that it can fly in, even past its `max_wind_mps`.
tw_envelope tw_hold_envelope(const tw_vehicle *vehicle, const tw_wind *wind);

// Takes over from `aircraft` with no jump. `choice` is below the motion model's `wait_choices`.
// Nothing is checked here.
bool tw_hold_plan(const tw_vehicle *vehicle, const tw_wind *wind, const tw_motion *aircraft,
                  int choice, double spacing_m, tw_arena *arena, tw_plan *plan, tw_error *error);
