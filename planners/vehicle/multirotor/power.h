// The power of flight on rotors. It grows with thrust^1.5 / sqrt(density), as momentum theory has
// it and as Rodrigues et al. (2021) measured on a Matrice 100.
#pragma once

#include "planners/vehicle/power.h"

// With `cruise_w` equal to `hover_w`, the power does not depend on the airspeed.
double tw_rotor_power_w(const tw_energy *energy, const tw_air_motion *motion);
