// What a VTOL draws in each of its phases.
#pragma once

#include "planners/vehicle/power.h"

double tw_vtol_power_w(const tw_energy *energy, const tw_air_motion *motion);
