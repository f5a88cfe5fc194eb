// A VTOL cruises as a fixed wing. It takes off, dwells and lands as a multirotor, and passes from
// one to the other in a straight and level transition.
#pragma once

#include "planners/vehicle/motion_model.h"

extern const tw_motion_model tw_vtol_model;

// The multirotor that a VTOL is in TW_STEP_HOVER, or else the fixed wing.
tw_vehicle tw_vtol_flown_as(const tw_vehicle *vehicle, tw_step_phase phase);
