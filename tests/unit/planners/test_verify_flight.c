// Form, stops and vehicle limits: exact paths at every spacing, and mutants of them.
#include <string.h>

#include "planners/verify/verify.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static const tw_rules OPEN_SKY = {.max_agl_m = INFINITY};

// A path, and a flight from its first point to its last.
typedef struct {
    scenery world;
    tw_plan plan;
    tw_stop stops[3];
    tw_flight flight;
    tw_rules rules;
} trial;

static tw_stop stop_at(const tw_point *point) {
    return (tw_stop){.place = {point->lat, point->lon}, .altitude = {point->alt_m, false}};
}

static void begin(trial *test, tw_vehicle vehicle, const tw_xyzt *points, size_t count) {
    test->plan = scenery_plan(&test->world, points, count);
    test->stops[0] = stop_at(&test->plan.points[0]);
    test->stops[1] = stop_at(&test->plan.points[count - 1]);
    test->flight = (tw_flight){
        .vehicle = vehicle, .stops = test->stops, .stop_count = 2, .depart_s = SCENERY_NOON_S};
    test->rules = OPEN_SKY;
}

// One turn to the left at 20 m/s, from heading east at 3,000 m.
static void begin_helix(trial *test, double radius_m, double slope_deg, double step_m) {
    test->world = scenery_at((tw_geo){61, 5});
    size_t steps = (size_t)ceil(2 * M_PI * radius_m / step_m);
    tw_xyzt *points = TW_NEW(&test->world.arena, tw_xyzt, steps + 1);
    for (size_t i = 0; i <= steps; i++) {
        double angle = 2 * M_PI * (double)i / (double)steps, along_m = angle * radius_m;
        points[i] = (tw_xyzt){radius_m * sin(angle), radius_m * (1 - cos(angle)),
                              3000 + along_m * tan(slope_deg * TW_RAD),
                              along_m / cos(slope_deg * TW_RAD) / 20};
    }
    begin(test, SCENERY_WING, points, steps + 1);
}

// From rest to 12 m/s and back to rest along a line, at 3 m/s2, with 4 s at top speed.
static void begin_dash(trial *test, double climb_share, double step_s) {
    test->world = scenery_at((tw_geo){-35, 149});
    size_t steps = (size_t)ceil(12 / step_s);
    tw_xyzt *points = TW_NEW(&test->world.arena, tw_xyzt, steps + 1);
    for (size_t i = 0; i <= steps; i++) {
        double t_s = 12 * (double)i / (double)steps, left_s = 12 - t_s;
        double flown_m = t_s < 4   ? 1.5 * t_s * t_s
                         : t_s < 8 ? 12 * t_s - 24
                                   : 96 - 1.5 * left_s * left_s;
        double flat_m = flown_m * sqrt(1 - climb_share * climb_share);
        points[i] = (tw_xyzt){0.6 * flat_m, 0.8 * flat_m, 100 + flown_m * climb_share, t_s};
    }
    begin(test, SCENERY_ROTOR, points, steps + 1);
}

static void expect(trial *test, tw_fault_kind kind, const char *words) {
    tw_airspace airspace = scenery_airspace(&test->world);
    tw_verdict verdict;
    tw_error error;
    assert_true(tw_verify(&test->plan, &test->flight, &airspace, &test->rules, &test->world.arena,
                          &verdict, &error));
    if (verdict.fault.kind != kind || !strstr(verdict.fault.message, words)) {
        fail_msg("with %zu points, expected \"%s\" and got \"%s\"", test->plan.count, words,
                 verdict.fault.message);
    }
}

static void expect_sound(trial *test) {
    expect(test, TW_FAULT_NONE, "");
}

// The plan is sound, and is not once `*value` is `factor` times what it is.
static void expect_limit(trial *test, double *value, double factor, tw_fault_kind kind,
                         const char *words) {
    double original = *value;
    expect_sound(test);
    *value *= factor;
    expect(test, kind, words);
    *value = original;
}

static void holds_a_wing_to_its_limits_at_any_spacing(void **state) {
    (void)state;
    const double radii_m[] = {25, 80, 1500};
    for (size_t r = 0; r < 3; r++) {
        const double steps_m[] = {0.3, 1, 3, sqrt(8 * radii_m[r] * 0.15)};
        for (size_t s = 0; s < 4; s++) {
            trial test;
            tw_vehicle *wing = &test.flight.vehicle;
            begin_helix(&test, radii_m[r], s % 2 ? 8 : -8, steps_m[s]);
            wing->turn_radius_m = radii_m[r];
            expect_limit(&test, &wing->turn_radius_m, 1.006, TW_FAULT_VEHICLE, "radius");
            expect_limit(&test, s % 2 ? &wing->max_climb_deg : &wing->max_descent_deg, 0.995,
                         TW_FAULT_VEHICLE, "degrees");
            expect_limit(&test, &wing->speed_mps, 1.01, TW_FAULT_VEHICLE, "speed");
            expect_limit(&test, &wing->speed_mps, 0.99, TW_FAULT_VEHICLE, "speed");
            scenery_free(&test.world);
        }
    }
}

static void allows_a_long_turn_after_a_line(void **state) {
    (void)state;
    for (size_t count = 100; count < 300; count += 7) {
        trial test = {.world = scenery_at((tw_geo){10, 10})};
        tw_xyzt *points = TW_NEW(&test.world.arena, tw_xyzt, count);
        for (size_t i = 0; i < count; i++) {
            double along_m = 5.0 * (double)i - 60, angle = tw_max(along_m, 0) / 80;
            points[i] = (tw_xyzt){tw_min(along_m, 0) + 80 * sin(angle), 80 * (1 - cos(angle)), 99,
                                  (double)i / 4};
        }
        begin(&test, SCENERY_WING, points, count);
        expect_sound(&test);
        scenery_free(&test.world);
    }
}

static void widens_turns_in_thin_air(void **state) {
    (void)state;
    trial test;
    begin_helix(&test, 80 * exp(3000 / 7500.0), 0, 5);
    test.flight.vehicle.thin_air = true;
    expect_limit(&test, &test.flight.vehicle.turn_radius_m, 1.005, TW_FAULT_VEHICLE, "radius");
    scenery_free(&test.world);
}

static void refuses_a_corner_between_long_steps(void **state) {
    (void)state;
    // The second path hides its corner behind a step too short to have a direction.
    const tw_xyzt paths[2][4] = {
        {{-480, 0, 99, 0}, {0, 0, 99, 24}, {192, 144, 99, 36}, {384, 288, 99, 48}},
        {{-480, 0, 99, 0}, {0, 0, 99, 24}, {0.002, 0, 99, 24.001}, {384, 288, 99, 48}}};
    for (size_t i = 0; i < 2; i++) {
        trial test = {.world = scenery_at((tw_geo){10, 10})};
        begin(&test, SCENERY_WING, paths[i], 4);
        expect(&test, TW_FAULT_VEHICLE, "radius");
        scenery_free(&test.world);
    }
}

static void holds_a_multirotor_to_its_limits_at_any_spacing(void **state) {
    (void)state;
    const double steps_s[] = {0.003, 0.025, 0.1, 0.41, 1};
    for (size_t s = 0; s < sizeof steps_s / sizeof *steps_s; s++) {
        trial test;
        tw_vehicle *rotor = &test.flight.vehicle;
        begin_dash(&test, s % 2 ? 4 / 12.0 : -3 / 12.0, steps_s[s]);
        expect_limit(&test, &rotor->max_accel_mps2, 0.985, TW_FAULT_VEHICLE, "accelerates");
        expect_limit(&test, &rotor->speed_mps, 0.997, TW_FAULT_VEHICLE, "speed");
        expect_limit(&test, s % 2 ? &rotor->max_climb_mps : &rotor->max_descent_mps, 0.997,
                     TW_FAULT_VEHICLE, s % 2 ? "climbs" : "descends");
        scenery_free(&test.world);
    }
}

static void a_multirotor_starts_as_told_and_ends_at_rest(void **state) {
    (void)state;
    trial test;
    begin_dash(&test, 0, 0.25);
    tw_point *points = test.plan.points;
    test.flight.open_ended = true;
    test.flight.stop_count = 1;
    test.plan.count = 25;
    test.plan.length_m = 48;
    expect(&test, TW_FAULT_VEHICLE, "accelerates");

    test.plan.points += 24;
    for (size_t i = 0; i < test.plan.count; i++) {
        points[24 + i].t_s -= 6;
    }
    test.stops[0] = stop_at(test.plan.points);
    expect(&test, TW_FAULT_VEHICLE, "accelerates");
    test.flight.start_velocity_mps = (tw_xyz){7.2, 9.6, 0};
    expect_sound(&test);
    scenery_free(&test.world);
}

static void measures_airspeed_in_a_wind(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){10, 10});
    tw_plan plan = scenery_plan(&world, (tw_xyzt[]){{0, 0, 99, 0}, {0, 300, 99, 20}}, 2);
    tw_envelope envelope = tw_envelope_of(&SCENERY_WING);
    tw_fault fault;
    tw_error error;
    assert_true(tw_verify_motion(&plan, &envelope, &world.arena, &fault, &error));
    assert_int_equal(fault.kind, TW_FAULT_VEHICLE);
    envelope.wind_mps = (tw_xy){12, -1};
    assert_true(tw_verify_motion(&plan, &envelope, &world.arena, &fault, &error));
    assert_int_equal(fault.kind, TW_FAULT_NONE);
    scenery_free(&world);
}

static void meets_its_stops_in_order(void **state) {
    (void)state;
    trial test;
    begin_helix(&test, 80, 2, 2);
    test.stops[0].has_heading = test.stops[1].has_heading = true;
    test.stops[0].heading_deg = test.stops[1].heading_deg = 90;
    expect_limit(&test, &test.stops[0].heading_deg, 1.02, TW_FAULT_STOP, "heading at its start");
    expect_limit(&test, &test.stops[1].heading_deg, 0.98, TW_FAULT_STOP, "heading at its goal");
    test.stops[1].altitude.metres += 1.5;
    test.stops[1].radius_m = 0.6;
    expect_limit(&test, &test.stops[1].radius_m, 0.5, TW_FAULT_STOP, "misses its goal");

    tw_stop early = stop_at(&test.plan.points[50]), late = stop_at(&test.plan.points[150]);
    test.flight.stop_count = 4;
    test.flight.stops = (tw_stop[]){test.stops[0], early, late, test.stops[1]};
    expect_sound(&test);
    test.flight.stops = (tw_stop[]){test.stops[0], late, early, test.stops[1]};
    expect(&test, TW_FAULT_STOP, "miss stop 2");
    scenery_free(&test.world);
}

static void a_loiter_is_a_whole_level_circle(void **state) {
    (void)state;
    for (int slope_deg = 0; slope_deg < 2; slope_deg++) {
        trial test;
        begin_helix(&test, 80, slope_deg, 5);
        test.flight.end_in_loiter = true;
        expect(&test, slope_deg ? TW_FAULT_STOP : TW_FAULT_NONE, slope_deg ? "level circle" : "");
        test.plan.length_m *= 1 - 2.0 / (double)test.plan.count;
        test.plan.count -= 2;
        test.stops[1] = stop_at(&test.plan.points[test.plan.count - 1]);
        expect(&test, TW_FAULT_STOP, "level circle");
        scenery_free(&test.world);
    }
}

static void a_take_off_begins_on_the_ground(void **state) {
    (void)state;
    trial test;
    begin_dash(&test, 1, 0.5);
    test.flight.vehicle.max_climb_mps = 12;
    test.flight.take_off = true;
    test.stops[0] = test.stops[1];
    expect(&test, TW_FAULT_STOP, "not on the ground");
    for (size_t i = 0; i < test.plan.count; i++) {
        test.plan.points[i].alt_m -= 100;
    }
    test.stops[0].altitude = test.stops[1].altitude = (tw_altitude){96, true};
    test.rules = SCENERY_RULES;
    expect_sound(&test);
    scenery_free(&test.world);
}

static void refuses_a_malformed_plan(void **state) {
    (void)state;
    trial test;
    begin_helix(&test, 80, 0, 5);
    tw_point *point = &test.plan.points[7];
    test.rules.sample_spacing_m = 5;
    expect_limit(&test, &test.rules.sample_spacing_m, 0.99, TW_FAULT_FORM, "apart");
    expect_limit(&test, &point->alt_m, NAN, TW_FAULT_FORM, "not on the Earth");
    expect_limit(&test, &point->alt_m, 1 + 1e-7, TW_FAULT_FORM, "malformed");
    expect_limit(&test, &point->t_s, 0.5, TW_FAULT_FORM, "does not rise");
    expect_limit(&test, &test.plan.length_m, 1.01, TW_FAULT_FORM, "long");
    test.plan.depart_s += 10;
    test.flight.max_delay_s = 10;
    expect_limit(&test, &test.flight.max_delay_s, 0.99, TW_FAULT_FORM, "departs");
    test.plan.count = 1;
    expect(&test, TW_FAULT_FORM, "1 points");
    scenery_free(&test.world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(holds_a_wing_to_its_limits_at_any_spacing),
        cmocka_unit_test(allows_a_long_turn_after_a_line),
        cmocka_unit_test(widens_turns_in_thin_air),
        cmocka_unit_test(refuses_a_corner_between_long_steps),
        cmocka_unit_test(holds_a_multirotor_to_its_limits_at_any_spacing),
        cmocka_unit_test(a_multirotor_starts_as_told_and_ends_at_rest),
        cmocka_unit_test(measures_airspeed_in_a_wind),
        cmocka_unit_test(meets_its_stops_in_order),
        cmocka_unit_test(a_loiter_is_a_whole_level_circle),
        cmocka_unit_test(a_take_off_begins_on_the_ground),
        cmocka_unit_test(refuses_a_malformed_plan),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
