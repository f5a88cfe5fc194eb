// A short manoeuvre at the vehicle's limits: turn, fly on and change height, and then hold. It is
// flown step by step in a frame whose origin is the aircraft. On wings, the hold is a circle that
// drifts with the wind.
#pragma once

#include "planners/plan/splice.h"
#include "planners/vehicle/motion_model.h"

typedef struct {
    double turn_rad;   // from the present direction, to the left
    double duration_s; // of flight at top speed in the new direction, before the hold
    double climb_m;
    double vertical_share; // on rotors, the climb has first call on this share of the acceleration
    double level_s;        // it keeps to the height that it began at for so long, before the climb
} tw_manoeuvre;

typedef struct {
    tw_xyz at, velocity_mps; // over the ground; on wings, only the rate of climb is kept
    double yaw;              // on wings, through the air
} tw_kinematic_state;

// The aircraft's motion, brought within the vehicle's limits.
tw_kinematic_state tw_manoeuvre_start(const tw_dynamics *dynamics, const tw_motion *aircraft);

// A manoeuvre under way.
typedef struct {
    const tw_dynamics *dynamics;
    tw_kinematic_state state;
    tw_manoeuvre manoeuvre;
    double t_s, final_z, turned_rad;
    bool hovers;
    double speed_mps, climb_mps, descent_mps, accel_mps2, radius_m;
} tw_manoeuvring;

tw_manoeuvring tw_manoeuvre_begin(const tw_dynamics *dynamics, const tw_kinematic_state *start,
                                  const tw_manoeuvre *manoeuvre);
void tw_manoeuvre_step(tw_manoeuvring *flying, double step_s);

// The whole manoeuvre, which holds for `hold_s` from `*holding_s` on. False when memory runs out.
bool tw_manoeuvre_fly(const tw_dynamics *dynamics, const tw_kinematic_state *start,
                      const tw_manoeuvre *manoeuvre, double hold_s, double spacing_m,
                      tw_arena *arena, tw_trajectory *path, double *holding_s);
