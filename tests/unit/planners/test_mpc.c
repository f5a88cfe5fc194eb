#include "planners/control/simulate.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/curves.h"

enum {
    UNKNOWNS = 5,
    ROWS = 8
};

// Condat and Vu's primal-dual iteration, which needs no factorisation and no active set.
static void solve_slowly(const tw_qp *qp, const double *gradient, const tw_range *bounds,
                         double *x) {
    const double step = 0.1;
    double duals[ROWS] = {0}, leap[UNKNOWNS];
    for (int iteration = 0; iteration < 15000; iteration++) {
        for (int i = 0; i < UNKNOWNS; i++) {
            double slope = gradient[i];
            for (int j = 0; j < UNKNOWNS; j++) {
                slope += qp->hessian[i][j] * x[j];
            }
            for (int row = 0; row < ROWS; row++) {
                slope += qp->rows[row][i] * duals[row];
            }
            leap[i] = x[i] - 2 * step * slope;
        }
        for (int row = 0; row < ROWS; row++) {
            for (int i = 0; i < UNKNOWNS; i++) {
                duals[row] += qp->rows[row][i] * leap[i] / 2;
            }
            duals[row] -= tw_clamp(2 * duals[row], bounds[row].low, bounds[row].high) / 2;
        }
        for (int i = 0; i < UNKNOWNS; i++) {
            x[i] = (x[i] + leap[i]) / 2;
        }
    }
}

static void draw_problem(tw_random *random, tw_qp *qp, double *gradient, tw_range *bounds) {
    *qp = (tw_qp){.unknowns = UNKNOWNS, .row_count = ROWS};
    for (int row = 0; row < ROWS; row++) {
        double lean[UNKNOWNS];
        for (int i = 0; i < UNKNOWNS; i++) {
            lean[i] = tw_random_between(random, -0.6, 0.6);
            qp->rows[row][i] = tw_random_between(random, -1, 1);
            gradient[i] = tw_random_between(random, -8, 8);
        }
        for (int i = 0; i < UNKNOWNS * UNKNOWNS; i++) {
            int a = i / UNKNOWNS, b = i % UNKNOWNS;
            qp->hessian[a][b] += lean[a] * lean[b] + (a == b) * 0.05;
        }
        bounds[row] = (tw_range){tw_random_between(random, -1, 0),
                                 row % 3 ? tw_random_between(random, 0.1, 1) : INFINITY};
    }
}

static void qp_agrees_with_a_first_order_solver(void **state) {
    (void)state;
    tw_random random = {1};
    static tw_qp qp;
    for (int trial = 0; trial < 40; trial++) {
        double gradient[UNKNOWNS], fast[UNKNOWNS] = {0}, slow[UNKNOWNS] = {0};
        tw_range bounds[ROWS];
        draw_problem(&random, &qp, gradient, bounds);
        assert_true(tw_qp_prepare(&qp) && tw_qp_solve(&qp, gradient, bounds, fast));
        solve_slowly(&qp, gradient, bounds, slow);
        for (int i = 0; i < UNKNOWNS; i++) {
            assert_near(fast[i], slow[i], 1e-4);
        }
    }
}

static void qp_tells_when_rows_contradict(void **state) {
    (void)state;
    static tw_qp qp = {2, 3, .hessian = {{1, 0}, {0, 1}}, .rows = {{1, 0}, {0, 1}, {1, 1}}};
    const double gradient[2] = {0};
    double x[2];
    assert_true(tw_qp_prepare(&qp));
    assert_false(tw_qp_solve(&qp, gradient, (tw_range[]){{1, 2}, {1, 2}, {0, 1.9}}, x));
    assert_true(tw_qp_solve(&qp, gradient, (tw_range[]){{1, 2}, {1, 2}, {0, 2}}, x));
    assert_near(x[0], 1, 1e-9);
}

static void both_laws_hold_the_published_curves(void **state) {
    (void)state;
    for (int i = 0; i < 2 * CURVES; i++) {
        tw_arena arena = {0};
        tw_trajectory path = curve_path(i / 2, 14, &arena);
        tw_simulation simulation = tw_simulation_defaults();
        simulation.aircraft.guidance = i % 2 ? TW_GUIDANCE_NONLINEAR : TW_GUIDANCE_VIRTUAL_TARGET;
        tw_flown flown;
        tw_error error;
        assert_true(
            tw_simulate(&path, &CURVE_ROTOR, NULL, &simulation, NULL, &arena, &flown, &error));
        assert_true(flown.arrived);
        for (size_t point = 0; point < flown.track.count; point++) {
            tw_xyzt at = flown.track.items[point];
            tw_xyz wanted = tw_trajectory_until_end(&path, at.t);
            assert_between(tw_xyz_distance(tw_xyzt_place(at), wanted), 0, 0.25);
        }
        tw_arena_free(&arena);
    }
}

static void the_nonlinear_law_leaves_along_the_velocity(void **state) {
    (void)state;
    tw_xyzt line[] = {{0, 0, 0, 0}, {100, 0, 0, 10}};
    tw_rotor_state now = {.position_m = {0, 2, 0}, .velocity_mps = {10, 0, 0}};
    tw_xyz reference[TW_MPC_MAX_STEPS];
    tw_guidance_reference(TW_GUIDANCE_NONLINEAR, &(tw_trajectory){.items = line, .count = 2}, 0,
                          &now, &tw_mpc_defaults, reference);
    // The circle that touches y = 2 at x = 0 and passes through (6, 0) has its centre at (0, -8).
    for (int i = 0; i < 3; i++) {
        assert_near(hypot(reference[i].x, reference[i].y + 8), 10, 1e-9);
    }
}

// A target far away and far below drives every limit to its bound.
static void a_leap_reaches_every_limit_and_passes_none(void **state) {
    (void)state;
    static tw_mpc mpc;
    assert_true(tw_mpc_init(&mpc, &tw_mpc_defaults));
    tw_xyz reference[TW_MPC_MAX_STEPS];
    for (int i = 0; i < TW_MPC_MAX_STEPS; i++) {
        reference[i] = (tw_xyz){30, 0, -8};
    }
    tw_rotor_state now = {0};
    double most_jerk = 0, most_accel = 0, least_thrust = INFINITY;
    for (int tick = 0; tick < 1200; tick++) {
        tw_xyz jerk = tw_mpc_jerk(&mpc, &now, reference);
        now.accel_mps2 = tw_xyz_add(now.accel_mps2, tw_xyz_scale(jerk, TW_SIMULATION_TICK_S));
        now.velocity_mps =
            tw_xyz_add(now.velocity_mps, tw_xyz_scale(now.accel_mps2, TW_SIMULATION_TICK_S));
        now.position_m =
            tw_xyz_add(now.position_m, tw_xyz_scale(now.velocity_mps, TW_SIMULATION_TICK_S));
        most_jerk = tw_max(most_jerk, tw_max(fabs(jerk.x), fabs(jerk.z)));
        most_accel = tw_max(most_accel, fabs(now.accel_mps2.x));
        least_thrust = tw_min(least_thrust, now.accel_mps2.z + TW_GRAVITY_MPS2);
    }
    assert_near(most_jerk, 70, 1e-6);
    assert_between(most_accel, 19, 20 + 1e-6);
    assert_between(least_thrust, 5 - 1e-6, 5.5);
    assert_near(tw_xyz_distance(now.position_m, reference[0]), 0, 0.05);
}

static void staying_above_the_path_lifts_it_over_a_crest(void **state) {
    (void)state;
    static tw_mpc mpc;
    const tw_xyz crest[] = {{0, 0, 0}, {0, 0, 0.3}, {0, 0, 0}, {0, 0, 0}, {0, 0, 0}};
    double jerks[2];
    for (int above = 0; above < 2; above++) {
        tw_mpc_options options = tw_mpc_defaults;
        options.stay_above_path = above;
        assert_true(tw_mpc_init(&mpc, &options));
        jerks[above] = tw_mpc_jerk(&mpc, &(tw_rotor_state){0}, crest).z;
    }
    // After two steps the height is (7 j0 + j1) dt^3 / 6, and j1 is at most 70.
    double needed = (0.3 * 6 / pow(0.2, 3) - 70) / 7;
    assert_true(jerks[0] < needed && jerks[1] >= needed);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(qp_agrees_with_a_first_order_solver),
        cmocka_unit_test(qp_tells_when_rows_contradict),
        cmocka_unit_test(both_laws_hold_the_published_curves),
        cmocka_unit_test(the_nonlinear_law_leaves_along_the_velocity),
        cmocka_unit_test(a_leap_reaches_every_limit_and_passes_none),
        cmocka_unit_test(staying_above_the_path_lifts_it_over_a_crest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
