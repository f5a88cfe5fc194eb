// Legs that are flown on wings.
#pragma once

#include "planners/route/auto/method.h"

// The shortest ground track between two stops with nothing in the way, and its headings at both.
double tw_leg_direct_m(const tw_waypoint *from, const tw_waypoint *to, double radius_m,
                       tw_pose ends[2]);

// The turn from a pose that passes within a hair of `place`. False if there is none. A point of a
// plan's own turn lies a hair inside or outside its circle, and inside is a whole circle away.
bool tw_one_turn_to(tw_pose from, tw_xy place, double radius_m, tw_segment *turn);

// The least radius over the ground for a turn of less than half a circle between two courses, in
// the leg's uniform wind. `side` is positive to the left. The leg's own radius holds on any course.
double tw_tightest_turn_m(const tw_leg *leg, tw_xy entry, tw_xy exit, double side);
