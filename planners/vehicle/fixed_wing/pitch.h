// Flyable pitch. Planners join slopes at corners, and this one step rounds them all.
#pragma once

#include "planners/vehicle/motion_model.h"

// The spacing to sample the request's track at, so that no step is too long once it is steeper.
double tw_pitch_spacing_m(const tw_timing_request *request);

// Changes the heights and times of `trajectory`, which is the request's track as it was sampled, so
// that its slope changes within the vehicle's vertical acceleration. The ground track stays as it
// is, and so do waits and legs to or from the ground. It reports in `request->pitch`, which must
// not be null. False when memory runs out.
bool tw_round_pitch(const tw_timing_request *request, tw_trajectory *trajectory);
