// The verifier's check of a wing's vertical acceleration.
#pragma once

#include "planners/verify/verify.h"

// False, with `*fault` filled, if a plan changes its slope too quickly, other than in a hover.
bool tw_pitch_holds(const tw_plan *plan, const tw_vehicle *vehicle, tw_fault *fault);
