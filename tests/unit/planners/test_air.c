// Standard air, the point-mass model, and turns that widen with height.
#include "planners/base/random.h"
#include "planners/vehicle/fixed_wing/point_mass.h"
#include "planners/vehicle/fixed_wing/thin_air.h"
#include "planners/vehicle/vehicle.h"
#include "planners/world/atmosphere.h"
#include "tests/unit/support/check.h"

static void air_matches_the_1976_tables(void **state) {
    (void)state;
    static const struct {
        double alt_m;
        tw_atmosphere air;
    } TABLE[] = {{-1000, {294.651, 113930, 1.3470}},    {0, {288.150, 101325, 1.2250}},
                 {1000, {281.651, 89876, 1.1117}},      {5000, {255.676, 54048, 0.73643}},
                 {10000, {223.252, 26500, 0.41351}},    {15000, {216.650, 12112, 0.19476}},
                 {25000, {221.552, 2549.2, 0.040084}},  {40000, {250.350, 287.14, 0.0039957}},
                 {50000, {270.650, 79.779, 0.0010269}}, {60000, {247.021, 21.958, 3.0968e-4}},
                 {80000, {198.639, 1.0524, 1.8458e-5}}};
    for (size_t i = 0; i < sizeof TABLE / sizeof *TABLE; i++) {
        tw_atmosphere air = tw_standard_air(TABLE[i].alt_m);
        assert_near(air.temperature_k, TABLE[i].air.temperature_k, 0.001);
        assert_near(air.pressure_pa / TABLE[i].air.pressure_pa, 1, 1e-4);
        assert_near(air.density_kg_m3 / TABLE[i].air.density_kg_m3, 1, 1e-4);
    }
}

static void a_wing_at_its_limit_turns_as_the_load_factor_says(void **state) {
    (void)state;
    tw_airframe airframe = {10, 0.5, 1.2, 0.04, 0.03, 100};
    tw_point_mass_motion motion = {.speed_mps = 25, .curvature = -1};
    tw_point_mass_limit_lift(&airframe, &motion);
    double force_n = 1.225 * 25 * 25 / 2 * 0.5, load = 1.2 * force_n / (10 * TW_GRAVITY_MPS2);
    assert_near(-1 / motion.curvature, 25 * 25 / (TW_GRAVITY_MPS2 * sqrt(load * load - 1)), 0.01);

    tw_point_mass_controls controls = tw_point_mass_controls_for(&airframe, &motion);
    assert_near(controls.lift_coefficient, 1.2, 1e-9);
    assert_near(controls.bank_rad, acos(1 / load), 1e-4);
    assert_near(controls.thrust_n, force_n * (0.04 + 0.03 * 1.2 * 1.2), 0.01);
}

static double path_rad(tw_ray ray) {
    return atan2(ray.direction.z, ray.direction.x);
}

// The rate of turn is measured from the places that the curve passes.
static void a_tightest_vertical_turn_keeps_its_invariant(void **state) {
    (void)state;
    const double radius_m = 3000, half_step_rad = 1e-3;
    tw_thin_turn turn = {{{0, 0, 0}, {1, 0, 0}}, {0, 0, 1}, 1 / radius_m, M_PI_2};
    for (int degrees = 5; degrees <= 120; degrees += 5) {
        tw_ray at = tw_thin_turn_after(&turn, degrees * TW_RAD);
        tw_ray before = tw_thin_turn_after(&turn, degrees * TW_RAD - half_step_rad);
        tw_ray after = tw_thin_turn_after(&turn, degrees * TW_RAD + half_step_rad);
        double rate = (path_rad(after) - path_rad(before)) / tw_xyz_distance(before.at, after.at);
        assert_near(rate - cos(path_rad(at)) / 7500, 1 / radius_m - 1.0 / 7500, 1e-9);
        assert_near(rate * radius_m, exp(-at.at.z / 7500), 1e-5);
    }
}

static tw_ray random_ray(tw_random *random, double x) {
    double yaw = tw_random_between(random, -2, 2), pitch = tw_random_between(random, -0.5, 0.5);
    double y = tw_random_between(random, -3000, 3000), z = tw_random_between(random, 0, 6000);
    return (tw_ray){{x, y, z}, {cos(yaw) * cos(pitch), sin(yaw) * cos(pitch), sin(pitch)}};
}

static void curves_of_variable_curvature_join_random_poses(void **state) {
    (void)state;
    tw_random random = {1};
    for (int i = 0; i < 200; i++) {
        tw_ray from = random_ray(&random, 0), to = random_ray(&random, 10000);
        tw_thin_curve curve;
        assert_true(tw_thin_curve_between(from, to, 400, &curve));
        tw_ray leave = tw_thin_turn_after(&curve.first, curve.first.angle_rad);
        tw_ray end = tw_thin_turn_after(&curve.last, curve.last.angle_rad);
        tw_xyz straight = tw_xyz_sub(curve.last.from.at, leave.at);
        assert_near(tw_xyz_dot(straight, leave.direction), tw_xyz_length(straight), 1e-6);
        assert_near(tw_xyz_distance(leave.direction, curve.last.from.direction), 0, 1e-9);
        assert_near(tw_xyz_distance(end.at, to.at), 0, 1e-4);
        assert_near(tw_xyz_distance(end.direction, to.direction), 0, 1e-9);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(air_matches_the_1976_tables),
        cmocka_unit_test(a_wing_at_its_limit_turns_as_the_load_factor_says),
        cmocka_unit_test(a_tightest_vertical_turn_keeps_its_invariant),
        cmocka_unit_test(curves_of_variable_curvature_join_random_poses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
