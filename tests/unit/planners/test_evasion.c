// An aircraft at the origin that flies east, with another in its way.
#include "tests/unit/support/check.h"

#include "planners/base/random.h"
#include "planners/contingency/evasion.h"
#include "planners/contingency/reroute.h"
#include "planners/plan/progress.h"
#include "tests/unit/support/scenery.h"

typedef struct {
    scenery world;
    tw_plan other;
    tw_traffic traffic;
    tw_airspace airspace;
    tw_route_settings settings;
    tw_motion aircraft;
    tw_flight rest;
} encounter;

static void set_up(encounter *test, tw_vehicle vehicle, const tw_xyzt *other, size_t count) {
    test->world = scenery_at((tw_geo){47, 8});
    test->other = scenery_plan(&test->world, other, count);
    test->traffic = (tw_traffic){.plan = &test->other};
    test->airspace = scenery_airspace(&test->world);
    test->airspace.traffic = &test->traffic;
    test->airspace.traffic_count = 1;
    test->settings = (tw_route_settings){.airspace = &test->airspace, .rules = SCENERY_RULES};
    tw_stop stops[] = {scenery_stop(&test->world, (tw_xy){0, 0}, 80),
                       scenery_stop(&test->world, (tw_xy){600, 0}, 80)};
    tw_flight flight = scenery_flight(&test->world, vehicle, stops, 2);
    flight.land = vehicle.type == TW_MULTIROTOR;
    test->aircraft = (tw_motion){.time_s = SCENERY_NOON_S,
                                 .place = stops[0].place,
                                 .alt_m = 80,
                                 .heading_deg = 90,
                                 .ground_mps = vehicle.speed_mps};
    assert_true(tw_flight_resume(&flight, &test->aircraft, 0, &test->world.arena, &test->rest));
}

// The least distance, as a share of the minima, by plain sampling.
static double closest_share(const encounter *test, const tw_plan *plan) {
    double least = INFINITY,
           until_s = tw_min(tw_plan_duration_s(plan), tw_plan_duration_s(&test->other));
    for (int step = 0; step * 0.1 <= until_s; step++) {
        tw_motion a = tw_plan_motion(plan, SCENERY_NOON_S + step * 0.1);
        tw_motion b = tw_plan_motion(&test->other, SCENERY_NOON_S + step * 0.1);
        least = tw_min(least, tw_max(tw_geo_distance_m(a.place, b.place, NULL) / 100,
                                     fabs(a.alt_m - b.alt_m) / 30));
    }
    return least;
}

// Each intruder would hit the aircraft after 7 to 9 s, from any side.
static void a_collision_course_is_missed_by_half_the_minima(void **state) {
    (void)state;
    tw_random chance = {1};
    for (int i = 0; i < 40; i++) {
        tw_vehicle vehicle = i % 2 ? SCENERY_WING : SCENERY_ROTOR;
        double hit_s = tw_random_between(&chance, 7, 9);
        tw_xy hit = {vehicle.speed_mps * hit_s, 0};
        tw_xy velocity = tw_xy_scale(tw_xy_unit(tw_random_between(&chance, 1, 2 * M_PI - 1)), 14);
        tw_xy from = tw_xy_sub(hit, tw_xy_scale(velocity, hit_s)),
              to = tw_xy_add(from, tw_xy_scale(velocity, 30));
        encounter test;
        set_up(&test, vehicle, (tw_xyzt[]){{from.x, from.y, 80, 0}, {to.x, to.y, 80, 30}}, 2);
        test.settings.rules.sample_spacing_m = i % 4 < 2 ? 0 : 2;
        tw_contingency way;
        tw_error error;
        assert_true(tw_plan_evasion(&test.rest, &test.aircraft, &test.settings, false,
                                    &test.world.arena, &way, &error));
        assert_true(way.found);
        assert_between(closest_share(&test, &way.plan), 0.5, INFINITY);
        assert_between(way.margins.min_agl_m, 50, 120);
        assert_between(way.margins.max_agl_m, 50, 120);
        assert_near(tw_plan_motion(&way.plan, SCENERY_NOON_S).ground_mps, vehicle.speed_mps, 1);
        scenery_free(&test.world);
    }
}

// It is 15 m up and climbing when another comes back over the pad at 50 m. A climb into the band
// would take it within 20 m of that height while it is still under the other.
static void a_take_off_stays_low_until_it_is_out_from_under_another(void **state) {
    (void)state;
    encounter test;
    set_up(&test, SCENERY_ROTOR, (tw_xyzt[]){{40, 0, 50, 0}, {0, 0, 50, 5}, {0, 0, 50, 60}}, 3);
    test.settings.rules.min_agl_m = 30;
    test.aircraft.alt_m = 15;
    test.aircraft.ground_mps = 0;
    test.aircraft.climb_mps = 3;
    tw_contingency way;
    tw_error error;
    assert_true(tw_plan_evasion(&test.rest, &test.aircraft, &test.settings, false,
                                &test.world.arena, &way, &error));
    assert_true(way.found);
    assert_between(closest_share(&test, &way.plan), 1, INFINITY);
    assert_between(way.plan.points[way.plan.count - 1].alt_m, 30, 120);
    scenery_free(&test.world);
}

// It has gone down to 32 m already, and another hovers 15 m above it. Half of min_agl_m is 25 m.
static void one_desperate_evasion_after_another_keeps_half_the_clearance(void **state) {
    (void)state;
    encounter test;
    set_up(&test, SCENERY_ROTOR, (tw_xyzt[]){{0, 0, 47, 0}, {0, 0, 47, 60}}, 2);
    test.settings.rules.min_agl_m = 50;
    test.aircraft.alt_m = 32;
    test.aircraft.ground_mps = 0;
    tw_contingency way;
    tw_error error;
    assert_true(tw_plan_evasion(&test.rest, &test.aircraft, &test.settings, true, &test.world.arena,
                                &way, &error));
    assert_true(way.found);
    assert_between(way.margins.min_agl_m, 25, 30);
    scenery_free(&test.world);
}

static void an_aircraft_waits_until_its_pad_is_free(void **state) {
    (void)state;
    encounter test;
    set_up(&test, SCENERY_ROTOR, (tw_xyzt[]){{600, 0, 40, 0}, {600, 0, 40, 150}}, 2);
    tw_route_result route;
    tw_error error;
    assert_true(tw_plan_reroute(&test.rest, &test.aircraft, &test.settings, TW_REROUTE_FULLY,
                                &test.world.arena, &route, &error));
    assert_int_equal(route.outcome.reason, TW_FOUND);
    assert_between(closest_share(&test, &route.plan), 0.999, INFINITY);
    assert_near(route.plan.length_m, 680, 1);
    // It may come down to 70 m while the other is there, and the rest takes 24 s.
    assert_between(tw_plan_duration_s(&route.plan), 173, 180);
    scenery_free(&test.world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_collision_course_is_missed_by_half_the_minima),
        cmocka_unit_test(a_take_off_stays_low_until_it_is_out_from_under_another),
        cmocka_unit_test(one_desperate_evasion_after_another_keeps_half_the_clearance),
        cmocka_unit_test(an_aircraft_waits_until_its_pad_is_free),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
