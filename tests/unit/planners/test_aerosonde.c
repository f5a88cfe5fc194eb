// The expected forces and trim are Beard and McLain's, from their mavsim_public repository.
#include <stdio.h>

#include "planners/control/aircraft.h"
#include "tests/unit/support/check.h"

static const tw_conditions PUBLISHED = {1.2682F, {0, 0, 0}, 1, 1, 1};

static void forces_and_moments_match_the_published_check(void **state) {
    (void)state;
    const float level[TW_STATES] = {[TW_U] = 25, [TW_E0] = 1};
    const float command[TW_COMMANDS] = {-0.2F, 0, 0.005F, 0.5F};
    tw_loads propeller = tw_propeller_loads(25, 0.5F, PUBLISHED.density_kg_m3);
    assert_near(propeller.force_n.x, -12.43072534597213, 1e-4);
    assert_near(-propeller.moment_nm.x, -0.49879620097737787, 1e-5);
    tw_loads loads = tw_aerosonde_loads(level, command, &PUBLISHED);
    assert_near(loads.force_n.x, -12.109717001006562, 1e-4);
    assert_near(loads.force_n.y, 0.20707328125, 1e-6);
    assert_near(loads.force_n.z, 63.44373750624077, 1e-4);
    assert_near(loads.moment_nm.x, 0.5063701133123779, 1e-5);
    assert_near(loads.moment_nm.y, 8.75643373378125, 1e-5);
    assert_near(loads.moment_nm.z, -0.21774997963125, 1e-6);
}

static void level_trim_matches_the_published_one(void **state) {
    (void)state;
    float trimmed[TW_STATES], command[TW_COMMANDS];
    assert_true(
        tw_aerosonde_trim(&(tw_steady_flight){.airspeed_mps = 25}, &PUBLISHED, trimmed, command));
    printf("%f %f %f %f %f %f\n", trimmed[TW_U], trimmed[TW_W], command[0], command[1], command[2],
           command[3]); // DBG
    assert_near(trimmed[TW_U], 24.968743, 2e-4);
    assert_near(trimmed[TW_W], 1.249755, 3e-3);
    assert_near(command[TW_ELEVATOR], -0.124778, 3e-4);
    assert_near(command[TW_AILERON], 0.001836, 1e-5);
    assert_near(command[TW_RUDDER], -0.000303, 2e-5);
    assert_near(command[TW_THROTTLE], 0.676752, 1e-4);
}

static void a_trimmed_helix_closes_and_drifts_with_the_wind(void **state) {
    (void)state;
    const float period_s = 25;
    tw_conditions windy = PUBLISHED;
    windy.wind_mps = (tw_axes){3, -4, 0};
    tw_steady_flight helix = {24, 0.1F, 1, 2 * (float)M_PI / period_s};
    float now[TW_STATES], command[TW_COMMANDS];
    assert_true(tw_aerosonde_trim(&helix, &windy, now, command));
    for (int i = 0; i < 1250; i++) {
        tw_aerosonde_step(now, command, &windy, period_s / 1250);
    }
    assert_near(now[TW_NORTH], 3 * period_s, 0.3);
    assert_near(now[TW_EAST], -4 * period_s, 0.3);
    assert_near(now[TW_DOWN], -24 * sin(0.1) * period_s, 0.3);
}

static void the_approximations_hold_up_to_the_stall(void **state) {
    (void)state;
    for (int step = -47; step <= 47; step++) {
        double alpha = step / 100.0, up = exp(-50 * (alpha - 0.47)),
               down = exp(50 * (alpha + 0.47));
        double stalled = (1 + up + down) / ((1 + up) * (1 + down));
        assert_near(tw_angle_of((float)sin(alpha), (float)cos(alpha), 1), alpha, 2e-6);
        assert_near(tw_attached_share((float)alpha), 1 - stalled, 2e-3);
    }
}

static void no_trim_is_found_below_the_stall_speed(void **state) {
    (void)state;
    float trimmed[TW_STATES], command[TW_COMMANDS];
    assert_false(
        tw_aerosonde_trim(&(tw_steady_flight){.airspeed_mps = 8}, &PUBLISHED, trimmed, command));
}

// From 3 m beside a line, so that the search has work to do.
static void every_vector_width_breeds_the_same_bits(void **state) {
    (void)state;
    static tw_nmpc solvers[2];
    tw_xyzt line[] = {{0, 0, 0, 0}, {0, 2500, 0, 100}};
    for (tw_vectors vectors = TW_VECTORS_PORTABLE; vectors <= tw_widest_vectors(); vectors++) {
        tw_nmpc *nmpc = &solvers[vectors != TW_VECTORS_PORTABLE];
        tw_nmpc_init(nmpc, &tw_nmpc_defaults, 25, 7);
        nmpc->vectors = vectors;
        nmpc->rollout.conditions = PUBLISHED;
        assert_true(tw_aerosonde_trim(&(tw_steady_flight){.airspeed_mps = 25}, &PUBLISHED,
                                      nmpc->rollout.state, nmpc->rollout.command));
        const float *slopes =
            tw_nmpc_solve(nmpc, &(tw_trajectory){.items = line, .count = 2}, 0, (tw_xyz){-3, 0, 0});
        assert_true(slopes[TW_AILERON] > 0);
        assert_memory_equal(nmpc->parents, solvers[0].parents, sizeof nmpc->parents);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(forces_and_moments_match_the_published_check),
        cmocka_unit_test(level_trim_matches_the_published_one),
        cmocka_unit_test(a_trimmed_helix_closes_and_drifts_with_the_wind),
        cmocka_unit_test(the_approximations_hold_up_to_the_stall),
        cmocka_unit_test(no_trim_is_found_below_the_stall_speed),
        cmocka_unit_test(every_vector_width_breeds_the_same_bits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
