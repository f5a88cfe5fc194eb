// Plans for a vehicle that flies both on rotors and on wings, and so has a transition model.
#pragma once

#include "planners/plan/splice.h"
#include "planners/vehicle/motion_model.h"

// How an aircraft is flying, from its speed and from the phase that its plan gives, if it has one.
tw_step_phase tw_phase_of_motion(const tw_vehicle *vehicle, const tw_wind *wind,
                                 const tw_motion *aircraft);

// Flies straight on from `aircraft` until it is on its wings or has come to rest in a hover, as
// `phase` says. `*then` is the aircraft at the plan's end. The plan has no points if the aircraft
// is at wing speed already. Nothing is checked here.
bool tw_plan_phase_change(const tw_vehicle *vehicle, const tw_wind *wind, const tw_motion *aircraft,
                          tw_step_phase phase, double spacing_m, tw_arena *arena, tw_plan *plan,
                          tw_motion *then, tw_error *error);

// For a plan that was made for the vehicle as it is flown in one phase.
void tw_set_phase(tw_plan *plan, tw_step_phase phase);
