// How a VTOL gets from a hover to the wing flight that a planner lays out, and back.
//
// It transitions straight from its stop if it can. Otherwise it first hovers up or down to a height
// at which the transition is clear, or backs off so that the transition passes over the stop.
#pragma once

#include "planners/vehicle/motion_model.h"

// As a motion model's `lead_in` and `lead_out`. A lead-out includes the dwell at its stop.
bool tw_vtol_lead_in(const tw_dynamics *dynamics, const tw_flight_end *start, int choice,
                     tw_lead *lead);
bool tw_vtol_lead_out(const tw_dynamics *dynamics, const tw_flight_end *goal, int choice,
                      tw_lead *lead);
