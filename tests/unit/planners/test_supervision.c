// The states that an aircraft passes through, and what each asks of the service.
#include "tests/unit/support/check.h"

#include "planners/base/random.h"
#include "planners/supervision/reserve.h"
#include "tests/unit/support/supervised.h"

static tw_directives pass_time(rig *test, double t_s) {
    tw_directives directives;
    assert_true(tw_supervise_time(&test->state, &test->assignment, NOON + t_s, &test->world.arena,
                                  &directives));
    return directives;
}

// Sends the flight north from where it is at 52 s.
static tw_plan revise(rig *test) {
    tw_plan old = test->course;
    tw_xyzt points[] = {{0, 0, 0, 0}, {0, 0, 60, 15}, {370, 0, 60, 52}, {370, 1000, 60, 152}};
    test->course = scenery_plan(&test->world, points, 4);
    test->via_time_s = INFINITY;
    test->assignment.revision++;
    tw_supervise_revision(&test->state, &old, NOON + 52, NOON + 50);
    return old;
}

static void an_obedient_flight_is_routine_until_it_lands(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 234);
    assert_int_equal(test->state.via_reached, 1);
    assert_int_equal(report(test, 236, (tw_xyz){1, 0, 2}, (tw_xyz){0}).ending, TW_ARRIVED);
}

static void an_hour_of_noise_on_the_pad_is_not_flight(void **state) {
    rig *test = *state;
    tw_random noise = {7};
    report(test, -3601, (tw_xyz){0, 0, 7}, (tw_xyz){0, 0, 1.2});
    assert_int_equal(test->state.conformance, TW_ON_GROUND);
    for (int t_s = -3600; t_s < 0; t_s++) {
        tw_xyz at = {3 * tw_random_normal(&noise), 3 * tw_random_normal(&noise),
                     3 * tw_random_normal(&noise)};
        report(test, t_s, at,
               (tw_xyz){0.4 * tw_random_normal(&noise), 0, 0.4 * tw_random_normal(&noise)});
        assert_int_equal(test->state.conformance, TW_ON_GROUND);
    }
    assert_true(report(test, 8, (tw_xyz){0, 0, 3}, (tw_xyz){0}).replan);
    assert_int_equal(test->state.conformance, TW_ON_GROUND);
}

static void a_lift_off_shows_in_the_heights_alone(void **state) {
    rig *test = *state;
    for (int t_s = -200; t_s <= -100; t_s++) {
        report(test, t_s, (tw_xyz){0, 0, 0.5 * (t_s % 2)}, (tw_xyz){0});
    }
    report(test, -99, (tw_xyz){0, 0, 3}, (tw_xyz){0});
    assert_true(report(test, -98, (tw_xyz){0, 0, 6}, (tw_xyz){0}).holds_changed);
    report(test, -97, (tw_xyz){0, 0, 9}, (tw_xyz){0});
    assert_true(tw_is_airborne(test->state.conformance));
}

static void a_few_reports_from_the_pad_tell_how_steady_the_heights_are(void **state) {
    rig *test = *state;
    for (int t_s = -114; t_s <= -100; t_s++) {
        report(test, t_s, (tw_xyz){0, 0, 0.3 * (t_s % 2)}, (tw_xyz){0});
    }
    report(test, -99, (tw_xyz){0, 0, 4}, (tw_xyz){0});
    assert_true(report(test, -98, (tw_xyz){0, 0, 8}, (tw_xyz){0}).holds_changed);
}

static void a_lift_off_may_begin_with_a_slight_rise(void **state) {
    rig *test = *state;
    for (int t_s = -200; t_s <= -100; t_s++) {
        report(test, t_s, (tw_xyz){0, 0, 0.5 * (t_s % 2)}, (tw_xyz){0});
    }
    report(test, -99, (tw_xyz){0, 0, 1.3}, (tw_xyz){0});
    assert_int_equal(test->state.conformance, TW_ON_GROUND);
    report(test, -98, (tw_xyz){0, 0, 5.3}, (tw_xyz){0});
    assert_true(tw_is_airborne(test->state.conformance));
}

// It flies north off its path, and is offered a plan that goes on north for 3 s and then east.
static void a_plan_is_not_expected_of_an_aircraft_that_has_ignored_others(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 30);
    tw_plan old = test->course;
    for (int t_s = 31; t_s <= 72; t_s++) {
        if (t_s == 60) {
            assert_int_equal(test->state.conformance, TW_NONCONFORMING);
            tw_xyzt points[] = {{150, 290, 60, 59}, {150, 430, 60, 73}, {1000, 430, 60, 158}};
            test->course = scenery_plan(&test->world, points, 3);
            test->assignment.revision++;
            tw_supervise_revision(&test->state, &old, NOON + 70, NOON + 59);
        }
        report(test, t_s, (tw_xyz){150, 10 * (t_s - 30), 60}, (tw_xyz){0, 10, 0});
    }
    assert_true(test->state.follows);
    assert_near(likely_at(test, 85).x, 150, 1);
}

static void a_wait_in_the_plan_is_looked_at_again_on_lift_off(void **state) {
    rig *test = *state;
    tw_xyzt points[] = {{0, 0, 0, 0}, {0, 0, 60, 15}, {0, 0, 60, 40}, {1000, 0, 60, 140}};
    test->course = scenery_plan(&test->world, points, 4);
    int reviews = 0;
    for (int t_s = 0; t_s < 50; t_s++) {
        reviews += report_plan(test, &test->course, t_s, t_s, 1).review_wait;
        assert_int_equal(reviews, tw_is_airborne(test->state.conformance));
    }
    assert_int_equal(reviews, 1);
}

static void an_aircraft_that_is_up_early_or_without_a_slot_holds_airspace(void **state) {
    rig *test = *state;
    tw_directives early = report(test, -300, (tw_xyz){0, 800, 60}, (tw_xyz){0});
    assert_true(early.replan && early.holds_changed);
    assert_near(likely_at(test, -280).y, 800, 0.1);
    test->state = tw_supervision_start();
    test->course.count = 0;
    test->assignment.routed = false;
    assert_true(report(test, 50, (tw_xyz){0, 0, 40}, (tw_xyz){0, 5, 0}).replan);
    assert_near(likely_at(test, 70).y, 100, 0.1);
}

static void a_slow_aircraft_is_expected_late_and_seldom_replanned(void **state) {
    rig *test = *state;
    int replans = 0;
    for (int t_s = 0; t_s <= 75; t_s++) {
        replans += report_plan(test, &test->course, t_s, 0.9 * t_s, 0.9).replan;
    }
    assert_int_equal(test->state.conformance, TW_OFF_SCHEDULE);
    assert_near(likely_at(test, 110).x, 10 * (0.9 * 110 - 15), 3);
    assert_int_equal(replans, 1);
}

// One report in five has it heading 25° off its path.
static void a_slow_aircraft_that_wavers_is_replanned_no_more_often(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 15);
    int replans = 0, off_plan = 0;
    for (int t_s = 16; t_s <= 90; t_s++) {
        tw_xy way = tw_xy_unit(t_s % 5 ? 0 : 25 * TW_RAD);
        tw_xyz at = {9 * (t_s - 15), 0, 60};
        replans += report(test, t_s, at, (tw_xyz){9 * way.x, 9 * way.y, 0}).replan;
        off_plan += t_s > 70 && test->state.conformance == TW_OFF_PLAN;
    }
    assert_true(off_plan > 0);
    assert_int_equal(replans, 1);
}

static void a_via_point_is_passed_only_once_it_is_reached(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 100);
    // It waits short of the via point, and then turns back just as its plan comes by.
    for (int t_s = 101; t_s <= 130; t_s++) {
        report(test, t_s, (tw_xyz){850, 0, 60}, (tw_xyz){0});
    }
    for (int t_s = 131; t_s <= 150; t_s++) {
        report_plan(test, &test->course, t_s, t_s, 1);
    }
    assert_int_equal(test->state.via_reached, 0);
    assert_int_not_equal(test->state.conformance, TW_ON_PLAN);
}

static void the_old_plan_is_held_until_the_new_one_is_taken_up(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 50);
    revise(test);
    report_plan(test, &test->course, 51, 51, 1);
    assert_int_equal(test->state.former.count, 5);
    assert_true(report_plan(test, &test->course, 53, 53, 1).holds_changed);
    assert_int_equal(test->state.former.count, 0);
}

static void a_deaf_aircraft_is_expected_on_its_old_plan(void **state) {
    rig *test = *state;
    test->extras.revision = 1;
    fly_plan(test, 0, 50);
    tw_plan old = revise(test);
    int alerts = 0;
    for (int t_s = 51; t_s <= 100; t_s++) {
        alerts += report_plan(test, &old, t_s, t_s, 1).alert == TW_ALERT_NONCONFORMING;
    }
    assert_int_equal(alerts, 1);
    assert_near(likely_at(test, 125).x, 900, 1);
    assert_true(tw_reserve_margin(test->state.widens_s, NOON + 125).horizontal_m >= 50);
}

static void an_aircraft_that_returns_is_expected_at_home(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 44);
    test->extras.status = TW_STATUS_RETURNING;
    tw_directives directives = report_plan(test, &test->course, 45, 45, 1);
    assert_int_equal(directives.alert, TW_ALERT_NONCONFORMING);
    assert_false(directives.replan);
    assert_near(likely_at(test, 100).x, 0, 5);
    test->extras.status = TW_STATUS_LANDED;
    assert_int_equal(report(test, 54, (tw_xyz){290, 0, 0}, (tw_xyz){0}).ending,
                     TW_LANDED_ELSEWHERE);
}

static void a_landing_in_a_field_is_noticed_without_a_status(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 44);
    for (int t_s = 45; t_s <= 62; t_s++) {
        assert_int_equal(
            report(test, t_s, (tw_xyz){300, 0, 60 - 3 * (t_s - 44)}, (tw_xyz){0}).ending,
            TW_GOES_ON);
    }
    report(test, 64, (tw_xyz){300, 0, 1}, (tw_xyz){0});
    assert_int_equal(report(test, 65, (tw_xyz){300, 1, 0}, (tw_xyz){0}).ending,
                     TW_LANDED_ELSEWHERE);
}

static void a_corner_that_is_cut_within_the_tolerance_counts(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 111);
    report(test, 112, (tw_xyz){963, 0, 60}, (tw_xyz){0});
    assert_int_equal(test->state.via_reached, 0);
    report(test, 113, (tw_xyz){960, 0, 60}, (tw_xyz){-5, 0, 0});
    assert_int_equal(test->state.via_reached, 1);
}

static void silence_widens_the_reserve_and_at_last_ends_it(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 30);
    assert_int_equal(pass_time(test, 39).alert, TW_ALERT_NONE);
    assert_int_equal(pass_time(test, 40).alert, TW_ALERT_LOST_LINK);
    assert_near(likely_at(test, 60).x, 450, 1);
    assert_near(tw_reserve_margin(test->state.widens_s, NOON + 60).horizontal_m, 60, 0.1);
    tw_supervision lost = test->state;
    assert_int_equal(report_plan(test, &test->course, 50, 50, 1).alert, TW_ALERT_CONFORMING);
    test->state = lost;
    for (int t_s = 41; t_s <= 150; t_s++) {
        assert_true(tw_is_airborne(test->state.conformance));
        assert_int_equal(pass_time(test, t_s).alert, TW_ALERT_NONE);
    }
    assert_int_equal(test->state.conformance, TW_UNREPORTED);
    assert_int_equal(test->state.likely.count, 0);
}

static void a_hover_over_the_pad_outlasts_the_plan_and_a_cancel(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 220);
    for (int t_s = 221; t_s <= 400; t_s++) {
        assert_int_equal(report(test, t_s, (tw_xyz){0, 0, 45}, (tw_xyz){0}).ending, TW_GOES_ON);
    }
    assert_true(
        tw_supervise_cancel(&test->state, &test->assignment, NOON + 400, &test->world.arena));
    assert_near(tw_plan_motion(&test->state.likely, NOON + 500).alt_m, 45, 0.1);
    tw_supervise_release(&test->state);
    assert_int_equal(test->state.likely.count, 0);
}

static void reports_are_believed_as_far_as_an_aircraft_could_fly(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 30);
    assert_true(report(test, 31, (tw_xyz){0, 50000, 60}, (tw_xyz){0}).ignored);
    assert_true(report(test, 29, (tw_xyz){140, 0, 60}, (tw_xyz){0}).ignored);
    assert_int_equal(test->state.conformance, TW_ON_PLAN);
    for (int t_s = 32; t_s <= 40; t_s++) {
        report(test, t_s, (tw_xyz){0, 1500, 60}, (tw_xyz){0});
        assert_true(test->state.doubted);
    }
    report_plan(test, &test->course, 41, 41, 1);
    assert_false(test->state.doubted);
}

// Whatever is reported, an aircraft in the air lies on something that its flight holds.
static void any_report_from_the_air_is_covered(void **state) {
    rig *test = *state;
    tw_random chance = {3};
    tw_xyz at = {0, 0, 40}, velocity = {0};
    for (int t_s = -50; t_s < 3000; t_s++) {
        if (tw_random_between(&chance, 0, 1) < 0.1) {
            velocity =
                (tw_xyz){tw_random_between(&chance, -9, 9), tw_random_between(&chance, -3, 3), 0};
            test->extras.status =
                tw_random_between(&chance, 0, 1) < 0.1 ? TW_STATUS_RETURNING : TW_STATUS_UNKNOWN;
        }
        at = tw_xyz_add(at, velocity);
        at.z = tw_clamp(at.z + tw_random_between(&chance, -3, 3), 25, 100);
        report(test, t_s, at, velocity);
        const tw_plan *held = test->state.likely.count ? &test->state.likely : &test->course;
        tw_motion there = tw_plan_motion(held, NOON + t_s);
        assert_between(NOON + t_s, held->depart_s, tw_plan_arrival_s(held));
        assert_between(tw_xy_distance(scenery_point(&test->world, there.place), tw_xyz_flat(at)), 0,
                       20.1);
        assert_near(there.alt_m, at.z, 6.1);
    }
}

int main(void) {
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(an_obedient_flight_is_routine_until_it_lands),
        TEST(an_hour_of_noise_on_the_pad_is_not_flight),
        TEST(a_lift_off_shows_in_the_heights_alone),
        TEST(a_few_reports_from_the_pad_tell_how_steady_the_heights_are),
        TEST(a_lift_off_may_begin_with_a_slight_rise),
        TEST(a_plan_is_not_expected_of_an_aircraft_that_has_ignored_others),
        TEST(a_wait_in_the_plan_is_looked_at_again_on_lift_off),
        TEST(an_aircraft_that_is_up_early_or_without_a_slot_holds_airspace),
        TEST(a_slow_aircraft_is_expected_late_and_seldom_replanned),
        TEST(a_slow_aircraft_that_wavers_is_replanned_no_more_often),
        TEST(a_via_point_is_passed_only_once_it_is_reached),
        TEST(the_old_plan_is_held_until_the_new_one_is_taken_up),
        TEST(a_deaf_aircraft_is_expected_on_its_old_plan),
        TEST(an_aircraft_that_returns_is_expected_at_home),
        TEST(a_landing_in_a_field_is_noticed_without_a_status),
        TEST(a_corner_that_is_cut_within_the_tolerance_counts),
        TEST(silence_widens_the_reserve_and_at_last_ends_it),
        TEST(a_hover_over_the_pad_outlasts_the_plan_and_a_cancel),
        TEST(reports_are_believed_as_far_as_an_aircraft_could_fly),
        TEST(any_report_from_the_air_is_covered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
