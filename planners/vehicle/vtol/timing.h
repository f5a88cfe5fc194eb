// Timed points for a VTOL, with their phases.
#pragma once

#include "planners/vehicle/motion_model.h"

// As a motion model's `fly`. Each transition of the track has wing flight at one end, and at the
// other the aircraft is at rest.
bool tw_vtol_fly(const tw_timing_request *request, tw_trajectory *trajectory, tw_error *error);

// As a transition model's `change_phase`.
bool tw_vtol_change_phase(const tw_dynamics *dynamics, const tw_hold_request *request,
                          tw_step_phase phase, tw_trajectory *trajectory, tw_error *error);
