// Tiny drawn maps, from the stops to a verified plan. Each flight goes from S to G.
#include "planners/route/route.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

// What a plan does, in cells of the map: its length, and how far south and how high it goes.
typedef struct {
    tw_reason reason;
    double length, south, top_m;
} journey;

static journey fly(tw_vehicle vehicle, double cell_m, const char *map) {
    scenery world = scenery_at((tw_geo){46.5, 8});
    scenery_draw(&world, cell_m, map);
    tw_stop stops[] = {scenery_stop(&world, scenery_mark(&world, 'S'), 20),
                       scenery_stop(&world, scenery_mark(&world, 'G'), 20)};
    tw_flight flight = scenery_flight(&world, vehicle, stops, 2);
    tw_airspace airspace = scenery_airspace(&world);
    tw_route_settings settings = {.airspace = &airspace,
                                  .rules = {.min_agl_m = 10, .max_agl_m = 60, .zone_m = 5}};
    tw_route_result result;
    tw_error error;
    assert_true(tw_plan_flight(&flight, &settings, &world.arena, &result, &error));
    journey made = {result.outcome.reason, result.plan.length_m / cell_m, 0, 0};
    for (const tw_point *point = result.plan.points; point < result.plan.points + result.plan.count;
         point++) {
        made.south =
            tw_max(made.south, -scenery_point(&world, (tw_geo){point->lat, point->lon}).y / cell_m);
        made.top_m = tw_max(made.top_m, point->alt_m);
    }
    scenery_free(&world);
    return made;
}

static void takes_the_nearer_of_two_gaps(void **state) {
    (void)state;
    const char *map = "...#...\n"
                      ".......\n"
                      "...#...\n"
                      "...#...\n"
                      "...#...\n"
                      "S..#..G\n"
                      "...#...\n"
                      ".......\n"
                      "...#...";
    // By way of the two corners of the wall.
    double taut = 2 * hypot(2.5, 1.5) + 1;
    const tw_vehicle vehicles[] = {SCENERY_ROTOR, SCENERY_WING};
    for (size_t i = 0; i < 2; i++) {
        journey made = fly(vehicles[i], 300, map);
        assert_between(made.south, 6.5, 7);
        assert_between(made.length, taut, 1.02 * taut);
    }
}

static void hops_over_the_low_roof(void **state) {
    (void)state;
    journey made = fly(SCENERY_ROTOR, 50,
                       "..9..\n"
                       "..9..\n"
                       "S.9.G\n"
                       "..3..\n"
                       "..9..");
    assert_between(made.south, 2.6, 3);
    assert_between(made.top_m, 35, 37);
}

static void backs_out_of_a_dead_end(void **state) {
    (void)state;
    journey made = fly(SCENERY_ROTOR, 100,
                       "####.\n"
                       "..S#G\n"
                       "####.");
    double taut = hypot(2.5, 0.5) + 1 + 4 + hypot(0.5, 1.5);
    assert_between(made.length, taut, 1.05 * taut);
}

static void finds_no_way_into_a_closed_yard(void **state) {
    (void)state;
    journey made = fly(SCENERY_ROTOR, 50,
                       "..###\n"
                       "S.#G#\n"
                       "..###");
    assert_int_equal(made.reason, TW_UNREACHABLE);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(takes_the_nearer_of_two_gaps),
        cmocka_unit_test(hops_over_the_low_roof),
        cmocka_unit_test(backs_out_of_a_dead_end),
        cmocka_unit_test(finds_no_way_into_a_closed_yard),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
