#include "planners/control/mpc.h"

#include <string.h>

const tw_mpc_options tw_mpc_defaults = {
    .horizon_steps = 5,
    .step_s = 0.2,
    .jerk_weight = 0.001,
    .max_jerk_mps3 = 70,
    .max_accel_mps2 = 20,
    .min_thrust_mps2 = 5,
    .stay_above_path = true,
};

// The QP has a block of rows for each of these, with one row for each step.
enum {
    JERK,
    ACCEL,
    POSITION,
    BLOCKS
};

typedef struct {
    double position_m, velocity_mps, accel_mps2, disturbance_mps2;
    double reference_m[TW_MPC_MAX_STEPS];
    double min_accel_mps2;
    bool stay_above;
} axis;

bool tw_mpc_init(tw_mpc *mpc, const tw_mpc_options *options) {
    memset(mpc, 0, sizeof *mpc);
    mpc->options = *options;
    tw_qp *qp = &mpc->qp;
    size_t n = qp->unknowns = options->horizon_steps;
    qp->row_count = BLOCKS * n;
    double dt = options->step_s;
    for (size_t step = 0; step < n; step++) {
        double *position = qp->rows[POSITION * n + step];
        for (size_t i = 0; i <= step; i++) {
            double since = (double)(step - i);
            position[i] = dt * dt * dt * (3 * since * since + 3 * since + 1) / 6;
            qp->rows[ACCEL * n + step][i] = dt;
        }
        qp->rows[JERK * n + step][step] = 1;
        qp->hessian[step][step] += options->jerk_weight;
        for (size_t i = 0; i <= step; i++) {
            for (size_t j = 0; j <= step; j++) {
                qp->hessian[i][j] += position[i] * position[j];
            }
        }
    }
    return tw_qp_prepare(qp);
}

static double axis_jerk(const tw_mpc *mpc, const axis *now) {
    const tw_mpc_options *options = &mpc->options;
    size_t n = options->horizon_steps;
    double commanded_mps2 = now->accel_mps2 - now->disturbance_mps2;
    double gradient[TW_MPC_MAX_STEPS] = {0}, jerks[TW_MPC_MAX_STEPS];
    tw_range bounds[TW_QP_MAX_ROWS];
    for (size_t step = 0; step < n; step++) {
        double t = (double)(step + 1) * options->step_s;
        double coasting_m = now->position_m + now->velocity_mps * t + now->accel_mps2 * t * t / 2;
        double needed_m = now->reference_m[step] - coasting_m;
        for (size_t i = 0; i <= step; i++) {
            gradient[i] -= needed_m * mpc->qp.rows[POSITION * n + step][i];
        }
        bounds[JERK * n + step] = (tw_range){-options->max_jerk_mps3, options->max_jerk_mps3};
        bounds[ACCEL * n + step] = (tw_range){now->min_accel_mps2 - commanded_mps2,
                                              options->max_accel_mps2 - commanded_mps2};
        bounds[POSITION * n + step] = (tw_range){now->stay_above ? needed_m : -INFINITY, INFINITY};
    }
    // An aircraft that is below the path may be unable to get above it within the first steps. The
    // constraint is then dropped for one step after another, until the problem is feasible.
    for (size_t given_up = 0; !tw_qp_solve(&mpc->qp, gradient, bounds, jerks); given_up++) {
        if (given_up == n) {
            return 0;
        }
        bounds[POSITION * n + given_up].low = -INFINITY;
    }
    return jerks[0];
}

static double component(tw_xyz vector, size_t index) {
    const double components[] = {vector.x, vector.y, vector.z};
    return components[index];
}

tw_xyz tw_mpc_jerk(const tw_mpc *mpc, const tw_rotor_state *state, const tw_xyz *reference) {
    const tw_mpc_options *options = &mpc->options;
    double jerk[3];
    for (size_t i = 0; i < 3; i++) {
        axis now = {
            .position_m = component(state->position_m, i),
            .velocity_mps = component(state->velocity_mps, i),
            .accel_mps2 = component(state->accel_mps2, i),
            .disturbance_mps2 = component(state->disturbance_mps2, i),
            .min_accel_mps2 = -options->max_accel_mps2,
        };
        if (i == 2) {
            now.min_accel_mps2 =
                tw_max(now.min_accel_mps2, options->min_thrust_mps2 - TW_GRAVITY_MPS2);
            now.stay_above = options->stay_above_path;
        }
        for (size_t step = 0; step < options->horizon_steps; step++) {
            now.reference_m[step] = component(reference[step], i);
        }
        jerk[i] = axis_jerk(mpc, &now);
    }
    return (tw_xyz){jerk[0], jerk[1], jerk[2]};
}
