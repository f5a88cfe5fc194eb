// The power of flight on wings: parasite and induced drag, and the work of climbing.
#pragma once

#include "planners/vehicle/power.h"

double tw_wing_power_w(const tw_energy *energy, const tw_air_motion *motion);
