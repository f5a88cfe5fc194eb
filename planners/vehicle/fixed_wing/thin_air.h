// Dubins curves whose tightest turn widens with height, c(z) = c0 * exp(-z / 7500 m), after
// Pharpatara, "Trajectory planning for aerial vehicles with constraints" (Paris-Saclay, 2015).
#pragma once

#include <stdbool.h>

#include "planners/base/vector.h"

typedef struct {
    tw_xyz at, direction; // the direction is a unit vector
} tw_ray;

// A tightest turn in one plane.
typedef struct {
    tw_ray from;
    tw_xyz inward;    // the unit normal at `from`, toward the inside of the turn
    double curvature; // at `from`, per metre
    double angle_rad;
} tw_thin_turn;

// Where the turn is after `angle_rad`, which is negative to trace it backward. The place is not
// finite if the air runs out first, as it can in a steep climb.
tw_ray tw_thin_turn_after(const tw_thin_turn *turn, double angle_rad);

// Curve, straight, curve, each curve in its own plane.
typedef struct {
    tw_thin_turn first, last;
} tw_thin_curve;

// Joins two rays with turns of less than half a circle. False if there is no such path.
bool tw_thin_curve_between(tw_ray from, tw_ray to, double sea_level_radius_m, tw_thin_curve *curve);
