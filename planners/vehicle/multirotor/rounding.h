// Flies a multirotor along a track of lines: corners rounded as far as there is room, and the
// fastest speeds that its limits allow.
#pragma once

#include "planners/vehicle/motion_model.h"

// The points lie on the true motion at whole milliseconds.
bool tw_rotor_fly(const tw_timing_request *request, tw_trajectory *trajectory, tw_error *error);
