// A multirotor's motion along straight lines that are joined by parabolas.
#pragma once

#include "planners/vehicle/motion_model.h"

// The parabola begins `blend_m` before the corner and ends as far after it, at one speed.
typedef struct {
    tw_xyz at;
    tw_xyz way;     // unit direction to the next corner
    double line_m;  // distance to the next corner
    double top_mps; // the most that it may fly along that line
    double turn;    // sine of half the angle turned
    double blend_m, speed_mps;
    double wait_s; // if not 0, the aircraft stops here for this long, and has no blend
    double t_s;    // when the parabola begins
} tw_corner;

// The acceleration that is planned with, a little under the vehicle's.
double tw_rotor_accel_mps2(const tw_vehicle *vehicle);

// Fills in directions, and the blends that full speed asks for as far as the lines have room.
// Consecutive corners must differ. The first is reached at `start_s` on the air's clock.
void tw_rotor_shape(const tw_dynamics *dynamics, double start_s, tw_corner *corners, size_t count);

// Fills in the speeds and times that the blends allow, from `start_mps` to rest.
void tw_rotor_pace(const tw_dynamics *dynamics, double start_mps, tw_corner *corners, size_t count);

// The point a share of the way through the blend of a corner that is not the first.
tw_xyz tw_corner_point(const tw_corner *corner, double share);

// Points at most `step_m` apart, whose lines stay within `sagitta_m` of the motion. It stops short
// once it has more than `most_points`. False when memory runs out.
bool tw_rotor_sample(const tw_dynamics *dynamics, const tw_corner *corners, size_t count,
                     double step_m, double sagitta_m, size_t most_points, tw_arena *arena,
                     tw_trajectory *trajectory);
