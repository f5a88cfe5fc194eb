// Linear MPC of a quadrotor (Singhal 2015): on each axis, a QP over the jerks that drive a triple
// integrator, minimising the squared distances from a reference plus weighted squared jerks.
#pragma once

#include "planners/control/qp.h"

enum {
    TW_MPC_MAX_STEPS = TW_QP_MAX_UNKNOWNS
};

typedef struct {
    size_t horizon_steps; // at most TW_MPC_MAX_STEPS
    double step_s;
    double jerk_weight;                   // positive
    double max_jerk_mps3, max_accel_mps2; // on each axis
    double min_thrust_mps2;               // upwards; less than gravity
    bool stay_above_path;
} tw_mpc_options;

extern const tw_mpc_options tw_mpc_defaults;

typedef struct {
    tw_mpc_options options;
    tw_qp qp;
} tw_mpc;

typedef struct {
    tw_xyz position_m, velocity_mps, accel_mps2;
    // The part of the acceleration that was not commanded. The limits apply only to the commanded
    // part.
    tw_xyz disturbance_mps2;
} tw_rotor_state;

// False if the options give no strictly convex problem.
bool tw_mpc_init(tw_mpc *mpc, const tw_mpc_options *options);

// The jerk to apply now, for at most one step. `reference` is where to be after each step. The
// commanded acceleration must be within its limits, and then stays within them.
tw_xyz tw_mpc_jerk(const tw_mpc *mpc, const tw_rotor_state *state, const tw_xyz *reference);
