// The guidance laws that turn a timed path into the references of the quadrotor's MPC.
#pragma once

#include "planners/control/mpc.h"
#include "planners/control/trajectory.h"

typedef enum {
    // A target point runs along the path, and the references are where it will be.
    TW_GUIDANCE_VIRTUAL_TARGET,
    // The references lie on the arc that is tangent to the aircraft's velocity and meets the path
    // further on (Park, Deyst and How 2004).
    TW_GUIDANCE_NONLINEAR,
} tw_guidance_law;

// Fills one reference for each step of the MPC. `t_s` is the path's time now.
void tw_guidance_reference(tw_guidance_law law, const tw_trajectory *path, double t_s,
                           const tw_rotor_state *state, const tw_mpc_options *options,
                           tw_xyz *reference);
