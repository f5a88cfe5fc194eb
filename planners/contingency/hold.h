// Staying in one place: a level circle for a fixed wing, a stop and a hover for a multirotor.
#pragma once

#include "planners/plan/splice.h"
#include "planners/vehicle/vehicle.h"

// How long a hold is planned for.
#define TW_HOLD_S 300.0

// A little more than the vehicle's own radius at that height.
double tw_hold_radius_m(const tw_vehicle *vehicle, double alt_m);

// Takes over from `aircraft` with no jump. `side` is 1 to circle left and -1 to circle right.
// Nothing is checked here.
bool tw_hold_plan(const tw_vehicle *vehicle, const tw_motion *aircraft, double side,
                  double spacing_m, tw_arena *arena, tw_plan *plan, tw_error *error);
