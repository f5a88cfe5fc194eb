// The quickest level path between two poses in a uniform wind. It is a Dubins path through the air
// to a goal that drifts upwind, so each of its turns is a trochoid over the ground.
#pragma once

#include "planners/world/track.h"

typedef struct {
    tw_pose from; // its yaw is the heading in the air
    double radius_m;
    tw_xy drift;         // how far the air moves for each metre flown through it
    int sides[3];        // of its three parts: 1 for left, -1 for right, 0 for straight
    double lengths_m[3]; // through the air
    double length_m;     // their sum, which is the airspeed times the time
} tw_trochoid_path;

// The heading in the air that makes good a course over the ground. `drift` is the wind over the
// airspeed, and shorter than 1.
double tw_air_yaw(double course_yaw, tw_xy drift);

// The yaws are headings in the air, and NaN leaves one of them free. False if both are free, or if
// no path was found, which can happen only when the wind is nearly as fast as the aircraft.
bool tw_trochoid_shortest(tw_pose from, tw_pose to, double radius_m, tw_xy drift,
                          tw_trochoid_path *path);

// Appends the path over the ground, at height 0. Its turns become short arcs that stay within a
// millimetre of the trochoids. False when memory runs out.
bool tw_trochoid_lay(const tw_trochoid_path *path, tw_arena *arena, tw_track *track);
