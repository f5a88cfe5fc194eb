// Legs that are flown on wings.
#pragma once

#include "planners/route/auto/method.h"

// The shortest ground track between two stops with nothing in the way, and its headings at both.
double tw_leg_direct_m(const tw_waypoint *from, const tw_waypoint *to, double radius_m,
                       tw_pose ends[2]);
