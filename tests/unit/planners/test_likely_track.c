// What an aircraft's reports show of its motion, and where it is then expected to fly.
#include "tests/unit/support/check.h"

#include "tests/unit/support/supervised.h"

static void a_descent_shows_in_the_heights_alone(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 30);
    for (int t_s = 31; t_s <= 62; t_s++) {
        report_position(test, t_s, (tw_xyz){150, 0, 60 - 2 * fmax(t_s - 50, 0)});
    }
    assert_between(tw_plan_motion(&test->state.likely, NOON + 72).alt_m, 12, 20);
}

// Braking at 3 m/s² leaves it 13.5 m short after 3 s, which is within the slack of 20 m.
static void braking_shows_in_the_positions_alone(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 30);
    for (int t_s = 1; t_s <= 3; t_s++) {
        assert_int_equal(test->state.conformance, TW_ON_PLAN);
        report_position(test, 30 + t_s, (tw_xyz){150 + 10 * t_s - 1.5 * t_s * t_s, 0, 60});
    }
    assert_int_equal(test->state.conformance, TW_OFF_PLAN);
}

// The same shows after 2 s if the receiver was steady on the pad: by then it has lost 4.5 m/s.
static void a_steady_receiver_shows_braking_sooner(void **state) {
    rig *test = *state;
    for (int t_s = -60; t_s < 0; t_s++) {
        report_position(test, t_s, (tw_xyz){0, 0, 0.5 * (t_s % 2)});
    }
    fly_plan(test, 0, 30);
    for (int t_s = 1; t_s <= 2; t_s++) {
        assert_int_equal(test->state.conformance, TW_ON_PLAN);
        report_position(test, 30 + t_s, (tw_xyz){150 + 10 * t_s - 1.5 * t_s * t_s, 0, 60});
    }
    assert_between(likely_at(test, 60).x, -5, 5);
}

// Its last report from the ground is right under its first from the air.
static void an_aircraft_that_is_launched_is_not_taken_to_hover(void **state) {
    rig *test = *state;
    tw_xyzt points[] = {{0, 0, 60, 0}, {2000, 0, 60, 100}};
    test->course = scenery_plan(&test->world, points, 2);
    test->flight.vehicle = SCENERY_WING;
    test->flight.take_off = test->flight.land = false;
    for (int t_s = -60; t_s < 0; t_s++) {
        report_position(test, t_s, (tw_xyz){0, 0, 0});
    }
    report_position(test, 0, (tw_xyz){0, 0, 60});
    assert_int_equal(test->state.conformance, TW_ON_PLAN);
}

// It is taken to be level until it is over the slack of 6 m, and is then expected to climb on.
static void an_aircraft_that_keeps_climbing_on_its_way_home_is_expected_higher(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 100);
    test->extras.status = TW_STATUS_RETURNING;
    for (int t_s = 1; t_s <= 5; t_s++) {
        report(test, 100 + t_s, (tw_xyz){850 - 10 * t_s, 0, 60 + 2 * t_s}, (tw_xyz){-10, 0, 2});
        if (t_s == 1) {
            assert_near(tw_plan_motion(&test->state.likely, NOON + 110).alt_m, 62, 0.1);
        }
    }
    assert_near(tw_plan_motion(&test->state.likely, NOON + 111).alt_m, 82, 0.1);
}

static void speeding_up_on_the_way_back_is_no_turn_for_home(void **state) {
    rig *test = *state;
    tw_xyzt points[] = {
        {0, 0, 0, 0}, {0, 0, 60, 15}, {1000, 0, 60, 115}, {0, 0, 60, 275}, {0, 0, 0, 295}};
    test->course = scenery_plan(&test->world, points, 5);
    fly_plan(test, 0, 195);
    assert_false(report(test, 196, (tw_xyz){492.5, 0, 60}, (tw_xyz){-8.75, 0, 0}).holds_changed);
}

// At 3 m/s slow and 1.5 m short, it is still well within the slack.
static void the_first_report_of_a_turn_for_home_counts(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 30);
    tw_directives directives = report(test, 31, (tw_xyz){158.5, 0, 60}, (tw_xyz){7, 0, 0});
    assert_true(directives.holds_changed);
    assert_false(directives.replan);
    assert_between(likely_at(test, 55).x, -5, 5);
    report_plan(test, &test->course, 32, 31.8, 1);
    assert_int_equal(test->state.conformance, TW_ON_PLAN);
}

static void a_gust_or_a_planned_stop_is_no_turn_for_home(void **state) {
    rig *test = *state;
    tw_xyzt points[] = {{0, 0, 0, 0},     {0, 0, 60, 15},   {300, 0, 60, 45}, {307, 0, 60, 46},
                        {311, 0, 60, 47}, {312, 0, 60, 48}, {312, 0, 60, 52}, {312, 0, 0, 72}};
    test->course = scenery_plan(&test->world, points, 8);
    fly_plan(test, 0, 30);
    assert_false(report(test, 31, (tw_xyz){159.3, 0, 60}, (tw_xyz){8.6, 0, 0}).holds_changed);
    fly_plan(test, 32, 55);
}

// It turns left at 15° a second, on a circle of 38.2 m, and its start is behind it to the left.
static void a_turn_for_home_is_expected_to_go_on(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 80);
    for (int t_s = 1; t_s <= 4; t_s++) {
        tw_xy way = tw_xy_unit(15 * TW_RAD * t_s);
        report(test, 80 + t_s, (tw_xyz){650 + 38.2 * way.y, 38.2 * (1 - way.x), 60},
               (tw_xyz){10 * way.x, 10 * way.y, 0});
    }
    assert_int_equal(test->state.conformance, TW_OFF_PLAN);
    assert_between(likely_at(test, 108).x, 400, 600);
    for (int t_s = 1; t_s <= 4; t_s++) {
        report(test, 84 + t_s, (tw_xyz){683.1 + 5 * t_s, 19.1 + 8.66 * t_s, 60},
               (tw_xyz){5, 8.66, 0});
    }
    assert_between(likely_at(test, 108).x, 798, 808);
}

// From 150 m out at 10 m/s, it brakes at 3 m/s² and turns back 16.7 m further on.
static void a_reversal_is_expected_to_end_at_home(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 30);
    for (int t_s = 1; t_s <= 6; t_s++) {
        report(test, 30 + t_s, (tw_xyz){150 + 10 * t_s - 1.5 * t_s * t_s, 0, 60},
               (tw_xyz){10 - 3 * t_s, 0, 0});
        if (t_s >= 2) {
            assert_between(likely_at(test, 37).x, 140, 155);
            assert_between(likely_at(test, 60).x, -5, 5);
        }
    }
}

static void an_aircraft_that_only_stops_is_soon_expected_to_stay(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 30);
    for (int t_s = 1; t_s <= 6; t_s++) {
        double braked_s = fmin(t_s, 10.0 / 3);
        report(test, 30 + t_s, (tw_xyz){150 + 10 * braked_s - 1.5 * braked_s * braked_s, 0, 60},
               (tw_xyz){10 - 3 * braked_s, 0, 0});
    }
    assert_near(likely_at(test, 60).x, 166.7, 1);
}

// Half a turn takes it two radii to one side, and one radius ahead on the way.
static void an_aircraft_on_wings_keeps_its_speed_as_it_turns_home(void **state) {
    rig *test = *state;
    test->flight.vehicle = SCENERY_WING;
    double speed_mps = SCENERY_WING.speed_mps, radius_m = SCENERY_WING.turn_radius_m;
    double quarter_s = M_PI_2 * radius_m / speed_mps;
    fly_plan(test, 0, 100);
    test->extras.status = TW_STATUS_RETURNING;
    report(test, 101, (tw_xyz){860, 1, 60}, (tw_xyz){speed_mps, 0, 0});
    tw_xy quarter = likely_at(test, 101 + quarter_s), half = likely_at(test, 101 + 2 * quarter_s);
    assert_near(quarter.x, 860 + radius_m, 5);
    assert_near(half.x, 860, 5);
    assert_near(half.y, 1 - 2 * radius_m, 5);
}

// It circles to the left at 15° a second. Once that is known, its reports bring no news.
static void an_aircraft_that_circles_is_expected_to_go_on(void **state) {
    rig *test = *state;
    fly_plan(test, 0, 80);
    int redrawn = 0;
    for (int t_s = 1; t_s <= 60; t_s++) {
        tw_xy way = tw_xy_unit(15 * TW_RAD * t_s);
        tw_directives directives =
            report(test, 80 + t_s, (tw_xyz){650 + 38.2 * way.y, 38.2 * (1 - way.x), 60},
                   (tw_xyz){10 * way.x, 10 * way.y, 0});
        redrawn += t_s > 24 && directives.holds_changed;
    }
    assert_between(redrawn, 1, 2);
    for (int t_s = 140; t_s < 175; t_s += 5) {
        assert_near(tw_xy_distance(likely_at(test, t_s), (tw_xy){650, 38.2}), 38.2, 1);
    }
}

int main(void) {
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(a_descent_shows_in_the_heights_alone),
        TEST(braking_shows_in_the_positions_alone),
        TEST(a_steady_receiver_shows_braking_sooner),
        TEST(an_aircraft_that_is_launched_is_not_taken_to_hover),
        TEST(an_aircraft_that_keeps_climbing_on_its_way_home_is_expected_higher),
        TEST(speeding_up_on_the_way_back_is_no_turn_for_home),
        TEST(the_first_report_of_a_turn_for_home_counts),
        TEST(a_gust_or_a_planned_stop_is_no_turn_for_home),
        TEST(a_turn_for_home_is_expected_to_go_on),
        TEST(a_reversal_is_expected_to_end_at_home),
        TEST(an_aircraft_that_only_stops_is_soon_expected_to_stay),
        TEST(an_aircraft_on_wings_keeps_its_speed_as_it_turns_home),
        TEST(an_aircraft_that_circles_is_expected_to_go_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
