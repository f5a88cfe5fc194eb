// A fixed wing holds its airspeed, turns no tighter than a radius, and waits by circling.
#pragma once

#include "planners/vehicle/motion_model.h"

extern const tw_motion_model tw_fixed_wing_model;
