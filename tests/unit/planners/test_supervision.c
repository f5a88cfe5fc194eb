// The state machine, driven with no clock. The flight leaves its pad at the origin at noon, climbs
// to 60 m in 15 s, flies 1 km east and back at 10 m/s, and lands at 235 s.
#include "tests/unit/support/check.h"

#include "planners/base/random.h"
#include "planners/supervision/reserve.h"
#include "planners/supervision/supervision.h"
#include "tests/unit/support/scenery.h"

#define NOON SCENERY_NOON_S

typedef struct {
    scenery world;
    tw_flight flight;
    tw_plan course;
    double via_time_s;
    tw_assignment assignment;
    tw_supervision state;
    tw_report extras; // the status and revision of the next reports
} rig;

static int set_up(void **state) {
    static rig test;
    test = (rig){.world = scenery_at((tw_geo){-17, 179.999}), .state = tw_supervision_start()};
    tw_stop stops[] = {scenery_stop(&test.world, (tw_xy){0, 0}, 60),
                       scenery_stop(&test.world, (tw_xy){1000, 0}, 60),
                       scenery_stop(&test.world, (tw_xy){0, 0}, 60)};
    tw_xyzt points[] = {
        {0, 0, 0, 0}, {0, 0, 60, 15}, {1000, 0, 60, 115}, {0, 0, 60, 215}, {0, 0, 0, 235}};
    test.flight = scenery_flight(&test.world, SCENERY_ROTOR, stops, 3);
    test.flight.take_off = test.flight.land = true;
    test.course = scenery_plan(&test.world, points, 5);
    test.via_time_s = NOON + 115;
    test.assignment = (tw_assignment){.flight = &test.flight,
                                      .course = &test.course,
                                      .via_times_s = &test.via_time_s,
                                      .revision = 1,
                                      .routed = true,
                                      .separation = {100, 30},
                                      .rules = {{50, 20}, 2, 10, 120}};
    *state = &test;
    return 0;
}

static int tear_down(void **state) {
    scenery_free(&((rig *)*state)->world);
    return 0;
}

static tw_directives report(rig *test, double t_s, tw_xyz at, tw_xyz velocity) {
    tw_report given = test->extras;
    given.aircraft = (tw_motion){.time_s = NOON + t_s,
                                 .place = scenery_place(&test->world, tw_xyz_flat(at)),
                                 .alt_m = at.z,
                                 .heading_deg = atan2(velocity.x, velocity.y) / TW_RAD,
                                 .ground_mps = hypot(velocity.x, velocity.y),
                                 .climb_mps = velocity.z};
    tw_directives directives;
    assert_true(tw_supervise_report(&test->state, &test->assignment, &given, &test->world.arena,
                                    &directives));
    return directives;
}

// Reports from where a plan has the aircraft at `planned_s`.
static tw_directives report_plan(rig *test, const tw_plan *plan, double t_s, double planned_s,
                                 double pace) {
    tw_motion there = tw_plan_motion(plan, NOON + planned_s);
    tw_xy at = scenery_point(&test->world, there.place);
    return report(test, t_s, (tw_xyz){at.x, at.y, there.alt_m},
                  tw_xyz_scale(tw_motion_velocity_mps(&there), pace));
}

static void fly_plan(rig *test, int from_s, int until_s) {
    for (int t_s = from_s; t_s <= until_s; t_s++) {
        tw_directives directives = report_plan(test, &test->course, t_s, t_s, 1);
        assert_true(tw_is_routine(&directives));
    }
}

static tw_directives pass_time(rig *test, double t_s) {
    tw_directives directives;
    assert_true(tw_supervise_time(&test->state, &test->assignment, NOON + t_s, &test->world.arena,
                                  &directives));
    return directives;
}

static tw_xy likely_at(rig *test, double t_s) {
    assert_true(test->state.likely.count > 0);
    assert_between(NOON + t_s, test->state.likely.depart_s, tw_plan_arrival_s(&test->state.likely));
    return scenery_point(&test->world, tw_plan_motion(&test->state.likely, NOON + t_s).place);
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

static tw_directives report_position(rig *test, double t_s, tw_xyz at) {
    return report(test, t_s, at, (tw_xyz){NAN, NAN, 0});
}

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
        TEST(a_lift_off_may_begin_with_a_slight_rise),
        TEST(a_descent_shows_in_the_heights_alone),
        TEST(braking_shows_in_the_positions_alone),
        TEST(an_aircraft_that_keeps_climbing_on_its_way_home_is_expected_higher),
        TEST(speeding_up_on_the_way_back_is_no_turn_for_home),
        TEST(an_aircraft_that_is_launched_is_not_taken_to_hover),
        TEST(a_steady_receiver_shows_braking_sooner),
        TEST(the_first_report_of_a_turn_for_home_counts),
        TEST(a_gust_or_a_planned_stop_is_no_turn_for_home),
        TEST(a_few_reports_from_the_pad_tell_how_steady_the_heights_are),
        TEST(a_slow_aircraft_that_wavers_is_replanned_no_more_often),
        TEST(a_turn_for_home_is_expected_to_go_on),
        TEST(a_reversal_is_expected_to_end_at_home),
        TEST(an_aircraft_that_only_stops_is_soon_expected_to_stay),
        TEST(an_aircraft_on_wings_keeps_its_speed_as_it_turns_home),
        TEST(an_aircraft_that_circles_is_expected_to_go_on),
        TEST(a_plan_is_not_expected_of_an_aircraft_that_has_ignored_others),
        TEST(a_wait_in_the_plan_is_looked_at_again_on_lift_off),
        TEST(an_aircraft_that_is_up_early_or_without_a_slot_holds_airspace),
        TEST(a_slow_aircraft_is_expected_late_and_seldom_replanned),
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
