// A multirotor moves any way within its speeds and its acceleration, and waits at rest.
#pragma once

#include "planners/vehicle/motion_model.h"

extern const tw_motion_model tw_multirotor_model;
