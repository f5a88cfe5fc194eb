// A fixed wing as a point mass with lift, drag, thrust and weight, at a steady speed in US-76 air.
#pragma once

#include "planners/base/vector.h"

typedef struct {
    double mass_kg, wing_area_m2;
    double max_lift_coefficient;
    double zero_lift_drag_coefficient, induced_drag_factor; // CD = CD0 + k * CL^2
    double max_thrust_n;
} tw_airframe;

typedef struct {
    double lift_coefficient;
    double bank_rad; // positive to the right
    double thrust_n; // negative where a brake is needed to hold the speed
} tw_point_mass_controls;

// The motion over one step.
typedef struct {
    double speed_mps, alt_m;
    double path_rad, path_rate_rad_s; // the flight-path angle and its rate
    double curvature;                 // of the ground track, positive to the left
} tw_point_mass_motion;

// The controls that give a motion, whether or not the airframe has them.
tw_point_mass_controls tw_point_mass_controls_for(const tw_airframe *airframe,
                                                  const tw_point_mass_motion *motion);

// Eases the turn, and then the change of flight-path angle, until the wing can lift it.
void tw_point_mass_limit_lift(const tw_airframe *airframe, tw_point_mass_motion *motion);

// The flight-path angle that full thrust can hold with the motion's lift.
double tw_point_mass_steepest_rad(const tw_airframe *airframe, const tw_point_mass_motion *motion);
