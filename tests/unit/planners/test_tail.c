// The default planner where it is hardest pressed: steep ground, and stops with nothing to spare.
#include "planners/route/auto/bends.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"
#include "tests/unit/support/variants.h"

static int set_up(void **state) {
    scenery *world = *state = test_calloc(1, sizeof *world);
    *world = scenery_at((tw_geo){46.5, 8.2});
    return 0;
}

static int tear_down(void **state) {
    scenery_free(*state);
    test_free(*state);
    return 0;
}

static double length_in_m(scenery *world, tw_flight flight, tw_rules rules, tw_xy wind_mps) {
    tw_airspace airspace = scenery_airspace(world);
    airspace.wind.uniform_mps = wind_mps;
    tw_route_settings settings = {.airspace = &airspace, .rules = rules};
    tw_route_result result;
    tw_error error;
    if (!tw_plan_flight(&flight, &settings, &world->arena, &result, &error)) {
        fail_msg("%s", error.message);
    }
    return variant_length_m(&result);
}

static double length_m(scenery *world, tw_flight flight, tw_rules rules) {
    return length_in_m(world, flight, rules, (tw_xy){0, 0});
}

// Ridges and valleys with 900 m between them, and slopes of up to about 45 degrees.
static double mountains(tw_xy at) {
    return 1800 + 300 * sin(at.x / 620 + 1.1 * sin(at.y / 1500)) +
           150 * sin(at.y / 480 + 0.8 * cos(at.x / 900)) + 25 * sin(at.x / 170) * sin(at.y / 140);
}

// bench_tail does the same over real mountains, for thousands of requests.
static void no_variant_of_a_request_does_much_better(void **state) {
    scenery *world = *state;
    scenery_add_tile(world, (tw_box){{-5000, -5000}, {5000, 5000}}, 1.0 / 1200, mountains);
    tw_terrain *terrain = scenery_airspace(world).terrain;
    tw_bounds area = tw_bounds_grown(tw_bounds_of(world->frame.origin), 2500);
    int routes = 0;
    for (uint64_t seed = 1; seed <= 12; seed++) {
        variant_request request = variant_draw(seed, area, 3500);
        tw_route_result results[VARIANT_COUNT];
        double lengths_m[VARIANT_COUNT];
        for (variant which = 0; which < VARIANT_COUNT; which++) {
            tw_error error;
            lengths_m[which] = INFINITY;
            if (which != VARIANT_VIA || isfinite(*lengths_m)) {
                assert_true(variant_plan(&request, which, &results->plan, terrain, &world->arena,
                                         &results[which], &error));
                lengths_m[which] = variant_length_m(&results[which]);
            }
        }
        double asked_m = lengths_m[VARIANT_ASKED];
        assert_between(asked_m, 0,
                       1.05 * fmin(lengths_m[VARIANT_REVERSE], lengths_m[VARIANT_STRICTER]));
        assert_between(asked_m, lengths_m[VARIANT_BEST] - 0.1, 1.05 * lengths_m[VARIANT_BEST]);
        assert_between(asked_m, 0, lengths_m[VARIANT_FAST] + 0.1);
        assert_between(lengths_m[VARIANT_VIA], 0, 1.02 * asked_m);
        routes += isfinite(asked_m) != 0;
    }
    assert_in_range(routes, 9, 12);
}

// Each via point leaves no room: the route there is on a limit of the band, or climbs at its own.
static void a_wing_passes_many_points_of_its_own_route_at_no_cost(void **state) {
    enum {
        STOPS = 40
    };
    scenery *world = *state;
    scenery_add_tile(world, (tw_box){{-5000, -5000}, {5000, 5000}}, 1.0 / 1200, mountains);
    tw_stop stops[STOPS] = {scenery_stop(world, (tw_xy){-1500, 0}, 85),
                            scenery_stop(world, (tw_xy){900, 700}, 85)};
    tw_airspace airspace = scenery_airspace(world);
    tw_route_settings settings = {.airspace = &airspace, .rules = SCENERY_RULES};
    tw_flight flight = scenery_flight(world, SCENERY_WING, stops, 2);
    tw_route_result first;
    tw_error error;
    assert_true(tw_plan_flight(&flight, &settings, &world->arena, &first, &error));
    assert_in_range(first.plan.count, STOPS, 10000);
    stops[STOPS - 1] = stops[1];
    for (size_t i = 1; i + 1 < STOPS; i++) {
        const tw_point *point = &first.plan.points[i * first.plan.count / STOPS];
        stops[i] = (tw_stop){.place = {point->lat, point->lon}, .altitude = {point->alt_m, false}};
    }
    flight = scenery_flight(world, SCENERY_WING, stops, STOPS);
    assert_between(length_m(world, flight, SCENERY_RULES), 0, 1.02 * first.plan.length_m);
    // The route that ignores the via points is no answer once it misses one.
    stops[1] = scenery_stop(world, (tw_xy){-1000, -2500}, 85);
    stops[2] = stops[STOPS - 1];
    flight = scenery_flight(world, SCENERY_WING, stops, 3);
    assert_between(length_m(world, flight, SCENERY_RULES), hypot(500, 2500) + hypot(1900, 3200),
                   30000);
}

// It rises to the north at 45 degrees, and flattens out 2.5 km to the east.
static double face_with_a_bench(tw_xy at) {
    return 2000 + at.y * tw_clamp((3500 - at.x) / 1000, 0.1, 1);
}

// The band is 70 m wide on the face, so a turn of 80 m only fits on the bench.
static void a_wing_flies_to_the_one_place_where_it_can_turn_round(void **state) {
    scenery *world = *state;
    scenery_add_tile(world, (tw_box){{-2000, -1500}, {4500, 1500}}, 1.0 / 1200, face_with_a_bench);
    tw_stop stops[] = {scenery_stop(world, (tw_xy){0, 0}, 85),
                       scenery_stop(world, (tw_xy){-500, 0}, 85)};
    stops[0].has_heading = true;
    stops[0].heading_deg = 90;
    tw_flight flight = scenery_flight(world, SCENERY_WING, stops, 2);
    // Half a circle gains 251 m x tan(8) = 35 m, so it needs a slope under (70 + 35) / 160. That is
    // more than 2,840 m out.
    assert_between(length_m(world, flight, SCENERY_RULES), 2 * 2700 + 500, 2 * 3100 + 500 + 300);
    stops[0].heading_deg = 270;
    stops[1] = scenery_stop(world, (tw_xy){500, 0}, 85);
    assert_true(
        isinf(length_m(world, scenery_flight(world, SCENERY_WING, stops, 2), SCENERY_RULES)));
}

static void a_via_point_a_hair_inside_the_last_turn_costs_no_circle(void **state) {
    scenery *world = *state;
    tw_stop stops[] = {scenery_stop(world, (tw_xy){-1000, 0}, 85),
                       scenery_stop(world, (tw_xy){0.03, 0.03}, 85),
                       scenery_stop(world, (tw_xy){80, 80}, 85)};
    stops[2].has_heading = true;
    double straight_and_turn_m = 1000 + 80 * M_PI_2;
    assert_near(length_m(world, scenery_flight(world, SCENERY_WING, stops, 3), SCENERY_RULES),
                straight_and_turn_m, 5);
}

static void a_stop_is_free_wherever_any_of_its_radius_is(void **state) {
    scenery *world = *state;
    // With its margin of 30 m, the zone leaves a sliver of 3 m on the far side of the stop.
    scenery_add_circle(world, "z", (tw_xy){1990, 0}, 277);
    tw_stop stops[] = {scenery_stop(world, (tw_xy){0, 0}, 85),
                       scenery_stop(world, (tw_xy){2000, 0}, 85)};
    stops[1].radius_m = 300;
    for (int wing = 0; wing < 2; wing++) {
        tw_flight flight = scenery_flight(world, wing ? SCENERY_WING : SCENERY_ROTOR, stops, 2);
        assert_between(length_m(world, flight, SCENERY_RULES), 2150, 2500);
    }
    stops[1].radius_m = 290;
    assert_true(
        isinf(length_m(world, scenery_flight(world, SCENERY_ROTOR, stops, 2), SCENERY_RULES)));
}

// In a wind of 0.4 of its speed, a turn that holds on any course is 1.96 times as wide as the
// vehicle's 80 m. This hairpin is 190 m wide, and is flown through the upwind courses.
static void a_wing_turns_tighter_into_the_wind(void **state) {
    scenery *world = *state;
    scenery_add_box(world, "fence", (tw_box){{-300, -125}, {1500, 125}})->keep_in = true;
    scenery_add_box(world, "divider", (tw_box){{-400, -5}, {1000, 5}});
    tw_stop stops[] = {scenery_stop(world, (tw_xy){0, -65}, 85),
                       scenery_stop(world, (tw_xy){0, 65}, 85)};
    tw_flight flight = scenery_flight(world, SCENERY_WING, stops, 2);
    assert_between(length_in_m(world, flight, SCENERY_RULES, (tw_xy){0, -8}), 2100, 2600);
}

// A search from the goal gives corners that know only the way on from them.
static void a_reversed_track_still_joins_its_corners(void **state) {
    (void)state;
    tw_bend corners[] = {tw_bend_from((tw_xy){0, 0}, (tw_xy){1, 0}, 0),
                         tw_bend_from((tw_xy){30, 0}, (tw_xy){0, 1}, 0),
                         tw_bend_from((tw_xy){30, 40}, (tw_xy){0, 1}, 0)};
    corners[0].line_m = 30;
    corners[1].line_m = 40;
    tw_bends_reverse(&(tw_bends){corners, 3, 3});
    assert_near(tw_xy_distance(tw_bend_end(&corners[0]), (tw_xy){30, 0}), 0, 1e-9);
    assert_near(tw_xy_distance(tw_bend_end(&corners[1]), (tw_xy){0, 0}), 0, 1e-9);
}

int main(void) {
#define IN_A_WORLD(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        IN_A_WORLD(no_variant_of_a_request_does_much_better),
        IN_A_WORLD(a_wing_passes_many_points_of_its_own_route_at_no_cost),
        IN_A_WORLD(a_wing_flies_to_the_one_place_where_it_can_turn_round),
        IN_A_WORLD(a_via_point_a_hair_inside_the_last_turn_costs_no_circle),
        IN_A_WORLD(a_stop_is_free_wherever_any_of_its_radius_is),
        IN_A_WORLD(a_wing_turns_tighter_into_the_wind),
        cmocka_unit_test(a_reversed_track_still_joins_its_corners),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
