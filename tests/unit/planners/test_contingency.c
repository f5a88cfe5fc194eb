#include <string.h>

#include "tests/unit/support/check.h"

#include "planners/base/random.h"
#include "planners/contingency/contingency.h"
#include "planners/plan/progress.h"
#include "tests/unit/support/scenery.h"

static int set_up(void **state) {
    static scenery world;
    world = scenery_at((tw_geo){-17, 179.999});
    *state = &world;
    return 0;
}

static int tear_down(void **state) {
    scenery_free(*state);
    return 0;
}

// For an aircraft at the origin that flies east at full speed. The contingency must start there,
// and be clear of everything from `clear_s` on.
static tw_contingency escape(scenery *world, tw_vehicle vehicle, double agl_m,
                             const tw_traffic *other) {
    tw_airspace airspace = scenery_airspace(world);
    airspace.traffic = other;
    airspace.traffic_count = other != NULL;
    tw_stop stops[] = {scenery_stop(world, (tw_xy){0, 0}, agl_m),
                       scenery_stop(world, (tw_xy){900, 0}, 80)};
    tw_motion aircraft = {.time_s = SCENERY_NOON_S,
                          .place = stops[0].place,
                          .alt_m = tw_terrain_height_m(airspace.terrain, stops[0].place) + agl_m,
                          .heading_deg = 90,
                          .ground_mps = vehicle.speed_mps};
    tw_flight flight = scenery_flight(world, vehicle, stops, 2), rest;
    tw_route_settings settings = {.airspace = &airspace, .rules = SCENERY_RULES};
    tw_contingency way;
    tw_error error;
    assert_true(tw_flight_resume(&flight, &aircraft, 0, &world->arena, &rest));
    assert_true(tw_plan_contingency(&rest, &aircraft, &settings, &world->arena, &way, &error));
    if (way.found) {
        tw_motion first = tw_plan_motion(&way.plan, SCENERY_NOON_S);
        assert_near(tw_geo_distance_m(first.place, aircraft.place, NULL), 0, 0.01);
        assert_near(first.heading_deg, 90, 3);
        assert_near(hypot(first.ground_mps, first.climb_mps), vehicle.speed_mps, 1.8);
        tw_plan after;
        tw_verdict verdict;
        assert_true(tw_plan_cut(&way.plan, way.clear_s, INFINITY, &world->arena, &after));
        assert_true(tw_verify_airspace(&after, NULL, &airspace, &SCENERY_RULES, &world->arena,
                                       &verdict, &error));
        assert_string_equal(verdict.fault.message, "");
    }
    return way;
}

static double exit_s(tw_contingency way) {
    assert_true(way.found);
    return way.clear_s - SCENERY_NOON_S;
}

static tw_xy hold_place(const scenery *world, const tw_contingency *way, double after_s) {
    return scenery_point(world, tw_plan_motion(&way->plan, way->hold_s + after_s).place);
}

static void a_rotor_stops_in_its_braking_distance(void **state) {
    tw_contingency way = escape(*state, SCENERY_ROTOR, 80, NULL);
    assert_near(exit_s(way), 0, 0);
    assert_between(hold_place(*state, &way, 100).x, 24, 25);
}

static void a_wing_circles_away_from_a_wall(void **state) {
    scenery_add_box(*state, "wall", (tw_box){{-500, 40}, {500, 300}});
    tw_contingency way = escape(*state, SCENERY_WING, 80, NULL);
    assert_near(exit_s(way), 0, 0);
    assert_between(hold_place(*state, &way, M_PI * 4).y, -165, -160);
}

static void a_wing_flies_on_out_of_a_corridor_before_it_circles(void **state) {
    scenery_add_box(*state, "north", (tw_box){{-900, 60}, {600, 400}});
    scenery_add_box(*state, "south", (tw_box){{-900, -400}, {600, -60}});
    tw_contingency way = escape(*state, SCENERY_WING, 80, NULL);
    assert_near(exit_s(way), 0, 0);
    assert_between(hold_place(*state, &way, 0).x, 600, 800);
}

static void a_wing_takes_the_quickest_way_out(void **state) {
    // Clear air is 330 m to the south: a quarter turn, and 250 m more.
    scenery_add_box(*state, "fire", (tw_box){{-2000, -300}, {2000, 2000}});
    double least_s = (M_PI_2 * 80 + 250) / 20;
    assert_between(exit_s(escape(*state, SCENERY_WING, 80, NULL)), least_s - 0.1, 1.05 * least_s);
}

static void a_rotor_climbs_out_of_a_low_zone(void **state) {
    scenery_add_circle(*state, "low", (tw_xy){0, 0}, 3000)->ceiling = (tw_altitude){70, true};
    assert_between(exit_s(escape(*state, SCENERY_ROTOR, 80, NULL)), 20.0 / 4, 16);
}

static void a_zone_too_near_to_miss_is_only_grazed(void **state) {
    scenery_add_box(*state, "wall", (tw_box){{90, -3000}, {900, 3000}});
    // A turn of 80 m reaches 20 m into the margin, over an arc of 2 acos(60 / 80).
    double out_s = 80 * (M_PI_2 + acos(0.75)) / 20;
    assert_between(exit_s(escape(*state, SCENERY_WING, 80, NULL)), out_s - 0.1, 1.2 * out_s);
}

static void it_does_not_wait_where_a_zone_is_about_to_begin(void **state) {
    scenery_add_circle(*state, "soon", (tw_xy){0, 0}, 1000)->from_s = SCENERY_NOON_S + 30;
    assert_between(exit_s(escape(*state, SCENERY_ROTOR, 80, NULL)), 1030.0 / 12, 95);
}

static void a_hold_ends_before_traffic_comes(void **state) {
    tw_xyzt points[] = {{24, -2400, 80, 0}, {24, 2400, 80, 240}};
    tw_plan crossing = scenery_plan(*state, points, 2);
    tw_contingency way = escape(*state, SCENERY_ROTOR, 80, &(tw_traffic){&crossing, {0, 0}});
    assert_near(exit_s(way), 0, 0);
    assert_between(tw_plan_duration_s(&way.plan), 100, 115);
}

static void it_returns_to_the_band_over_hills(void **state) {
    scenery_add_tile(*state, (tw_box){{-3000, -3000}, {3000, 3000}}, 0.0005, scenery_hills);
    tw_contingency way = escape(*state, SCENERY_WING, 140, NULL);
    assert_between(exit_s(way), 0.1, 60);
    assert_between(way.margins.min_agl_m, 50, 120);
}

static void a_way_over_the_ceiling_says_so(void **state) {
    scenery_add_box(*state, "north", (tw_box){{-3000, 60}, {800, 3000}});
    scenery_add_box(*state, "south", (tw_box){{-3000, -3000}, {800, -60}});
    assert_null(escape(*state, SCENERY_WING, 80, NULL).eased_limits);
    scenery_add_circle(*state, "gate", (tw_xy){700, 0}, 80)->ceiling = (tw_altitude){105, true};
    tw_contingency way = escape(*state, SCENERY_WING, 110, NULL);
    assert_true(way.found && way.margins.max_agl_m > SCENERY_RULES.max_agl_m);
    assert_non_null(strstr(way.eased_limits, "max_agl_m was dropped"));
    assert_null(strstr(way.eased_limits, "halved"));
}

static void nothing_is_offered_when_no_air_is_clear(void **state) {
    scenery_add_circle(*state, "all", (tw_xy){0, 0}, 200000);
    assert_false(escape(*state, SCENERY_ROTOR, 80, NULL).found);
}

static void cutting_and_joining_changes_no_position(void **state) {
    scenery *world = *state;
    tw_xyzt points[] = {{0, 0, 50, 0}, {300, 0, 80, 20}, {305, 3, 80, 20.4}, {305, 3, 80, 60}};
    tw_plan whole = scenery_plan(world, points, 4), rest, joined;
    tw_random random = {1};
    for (int i = 0; i < 300; i++) {
        double asked_s = SCENERY_NOON_S + (i < 3 ? points[i].t : tw_random_between(&random, 0, 59));
        double join_s = tw_plan_join_s(&whole, asked_s);
        assert_between(join_s - asked_s, -TW_TICK_S, 0.25);
        assert_true(tw_plan_cut(&whole, join_s, INFINITY, &world->arena, &rest));
        assert_true(tw_plan_join(&whole, &rest, &world->arena, &joined));
        assert_near(joined.length_m, whole.length_m, 0.01);
        double time_s = SCENERY_NOON_S + tw_random_between(&random, 0, 60);
        tw_motion before = tw_plan_motion(&whole, time_s), after = tw_plan_motion(&joined, time_s);
        assert_near(tw_geo_distance_m(before.place, after.place, NULL), 0, 0.001);
        assert_near(before.alt_m, after.alt_m, 0.001);
    }
}

static void progress_is_read_in_order_on_a_path_that_doubles_back(void **state) {
    scenery *world = *state;
    tw_xyzt points[] = {{0, 0, 80, 0}, {400, 0, 80, 40}, {0, 0, 80, 80}};
    tw_plan plan = scenery_plan(world, points, 3);
    tw_stop stops[5];
    for (size_t i = 0; i < 5; i++) {
        stops[i] = scenery_stop(world, (tw_xy){(double[]){0, 100, 400, 100, 0}[i], 0}, 80);
    }
    tw_flight flight = scenery_flight(world, SCENERY_ROTOR, stops, 5);
    double times_s[3];
    tw_via_times(&flight, &plan, scenery_airspace(world).terrain, times_s);
    for (size_t i = 0; i < 3; i++) {
        assert_near(times_s[i] - SCENERY_NOON_S, 10 + 30 * (double)i, 0.01);
    }
    tw_motion late = {.time_s = SCENERY_NOON_S + 30, .place = stops[1].place, .alt_m = 80};
    assert_near(tw_nearest_time_s(&plan, &late) - SCENERY_NOON_S, 10, 0.01);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_rotor_stops_in_its_braking_distance),
        TEST(a_wing_circles_away_from_a_wall),
        TEST(a_wing_flies_on_out_of_a_corridor_before_it_circles),
        TEST(a_wing_takes_the_quickest_way_out),
        TEST(a_rotor_climbs_out_of_a_low_zone),
        TEST(a_zone_too_near_to_miss_is_only_grazed),
        TEST(it_does_not_wait_where_a_zone_is_about_to_begin),
        TEST(a_hold_ends_before_traffic_comes),
        TEST(it_returns_to_the_band_over_hills),
        TEST(a_way_over_the_ceiling_says_so),
        TEST(nothing_is_offered_when_no_air_is_clear),
        TEST(cutting_and_joining_changes_no_position),
        TEST(progress_is_read_in_order_on_a_path_that_doubles_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
