#include "planners/control/simulate.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static tw_xyz random_vector(tw_random *random, double size) {
    tw_xyz vector;
    vector.x = tw_random_between(random, -size, size);
    vector.y = tw_random_between(random, -size, size);
    vector.z = tw_random_between(random, -size, size);
    return vector;
}

static void jacobians_match_finite_differences(void **state) {
    (void)state;
    const double step_s = 1e-5;
    tw_random random = {1};
    for (int trial = 0; trial < 200; trial++) {
        tw_xyz point = random_vector(&random, 500), velocity = random_vector(&random, 30);
        tw_xyz spin = random_vector(&random, 1);
        tw_xyz move = tw_xyz_scale(tw_xyz_add(velocity, tw_xyz_cross(spin, point)), step_s);
        tw_feature before = tw_feature_of(tw_xyz_add(point, move));
        tw_feature after = tw_feature_of(tw_xyz_sub(point, move));
        tw_feature rates =
            tw_feature_rates(tw_feature_of(point), tw_xyz_length(point), velocity, spin);
        assert_near(rates.sigma, (after.sigma - before.sigma) / (2 * step_s), 1e-6);
        assert_near(rates.zeta, tw_wrap(after.zeta - before.zeta) / (2 * step_s), 1e-6);
    }
}

static tw_range guessed_ranges_m(const tw_tracker *tracker, tw_xyz from, double t_s) {
    tw_range ranges = {INFINITY, 0};
    for (size_t i = 0; i < TW_GUESSES; i++) {
        double range_m = tw_xyz_distance(tw_course_at(&tracker->guesses[i], t_s), from);
        ranges = (tw_range){tw_min(ranges.low, range_m), tw_max(ranges.high, range_m)};
    }
    return ranges;
}

static void range_is_open_until_the_observer_turns(void **state) {
    (void)state;
    const tw_course intruder = {{1000, -1000, 140}, {0, 20, -1}};
    static tw_tracker tracker = {.range_m = 2000, .noise_rad = 1e-3};
    tw_random random = {2};
    tw_pose own = {0};
    for (int image = 0; image <= 100; image++) {
        double t_s = image * 0.2;
        tw_xyz at = {own.x, own.y, 100}, sight = tw_xyz_sub(tw_course_at(&intruder, t_s), at);
        tw_feature seen = tw_feature_of(tw_camera_axes(sight, own.yaw));
        seen.zeta += tracker.noise_rad * tw_random_normal(&random);
        tw_tracker_see(&tracker, tw_xyz_at(at, t_s), own.yaw, seen);
        assert_int_equal(tw_tracker_update(&tracker, t_s), image >= 5);
        tw_range share = guessed_ranges_m(&tracker, at, t_s);
        share = (tw_range){share.low / tw_xyz_length(sight), share.high / tw_xyz_length(sight)};
        assert_true(image != 25 || (share.low < 0.5 && share.high > 1));
        assert_true(image != 100 || (share.low > 0.93 && share.high < 1.07));
        own = tw_pose_advance(own, image > 25 && image < 50 ? -0.01 : 0, 20 * 0.2);
    }
    assert_near(tw_course_at(&tracker.guesses[0], 20).z, 120, 3);
    assert_false(tw_tracker_update(&tracker, 30));
}

static tw_flown fly_past(scenery *world, tw_course intruder, size_t limit_bytes) {
    tw_xyzt line[] = {{0, 0, 100, 0}, {1000, 0, 100, 40}};
    tw_vehicle wing = SCENERY_WING;
    wing.speed_mps = 25;
    tw_airspace airspace = scenery_airspace(world);
    tw_scene *scene;
    tw_error error;
    assert_true(tw_scene_create(&world->arena, &airspace, &SCENERY_RULES, (tw_tracking_error){0},
                                &world->frame, (tw_box){{-3000, -3000}, {3000, 3000}}, 0, &scene,
                                &error));
    tw_simulation simulation = tw_simulation_defaults();
    simulation.aircraft.nmpc.generations = 12;
    simulation.intruders = &intruder;
    simulation.intruder_count = 1;
    tw_arena arena = {.limit_bytes = limit_bytes};
    tw_flown flown = {0};
    bool flew = tw_simulate(&(tw_trajectory){.items = line, .count = 2}, &wing, scene, &simulation,
                            NULL, &arena, &flown, &error);
    assert_true(limit_bytes ? !flew && error.kind == TW_ERROR_NO_MEMORY : flew);
    tw_arena_adopt(&world->arena, &arena);
    return flown;
}

static void an_intruder_is_dodged_only_if_it_threatens(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46, 8});
    tw_flown head_on = fly_past(&world, (tw_course){{900, 0, 100}, {-25, 0, 0}}, 0);
    assert_between(head_on.encounters[0].miss_m, 100, 250);
    assert_true(head_on.arrived && head_on.max_vertical_m < 10);
    tw_flown leaving = fly_past(&world, (tw_course){{-500, 900, 100}, {-10, 20, 0}}, 0);
    assert_between(leaving.max_m, 0, 0.5);
    fly_past(&world, (tw_course){0}, 20000);
    scenery_free(&world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jacobians_match_finite_differences),
        cmocka_unit_test(range_is_open_until_the_observer_turns),
        cmocka_unit_test(an_intruder_is_dodged_only_if_it_threatens),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
