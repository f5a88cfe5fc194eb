// The default planner's two ways of sparing itself a full search: mending the old route in a
// replan, and going by sight among walls. Work is counted in iterations, which no clock affects.
#include "planners/base/random.h"
#include "planners/route/route.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static const tw_vehicle *const VEHICLES[] = {&SCENERY_WING, &SCENERY_ROTOR};
static const tw_geo ORIGIN = {46.8, 9.8};
static const tw_xy START = {0, 0}, GOAL = {6000, 0};

static tw_route_result fly(scenery *world, const tw_vehicle *vehicle, tw_xy from, tw_effort effort,
                           const tw_plan *previous) {
    tw_stop stops[] = {scenery_stop(world, from, 85), scenery_stop(world, GOAL, 85)};
    tw_flight flight = scenery_flight(world, *vehicle, stops, 2);
    tw_airspace airspace = scenery_airspace(world);
    tw_route_settings settings = {
        .airspace = &airspace, .rules = SCENERY_RULES, .effort = effort, .previous = previous};
    tw_route_result route;
    tw_error error;
    assert_true(tw_plan_flight(&flight, &settings, &world->arena, &route, &error));
    assert_string_equal(route.outcome.message, "");
    return route;
}

static tw_xy place_along(const scenery *world, const tw_plan *plan, double share) {
    double t_s = share * plan->points[plan->count - 1].t_s;
    const tw_point *step = plan->points;
    while (step[1].t_s < t_s) {
        step++;
    }
    return tw_xy_mix(scenery_point(world, (tw_geo){step->lat, step->lon}),
                     scenery_point(world, (tw_geo){step[1].lat, step[1].lon}),
                     (t_s - step->t_s) / (step[1].t_s - step->t_s));
}

// From START to GOAL by the tangents of a circle that is half way, and `north_m` to the north.
static double southern_way_m(double north_m, double radius_m) {
    double distance_m = hypot(GOAL.x / 2, north_m);
    double turn = asin(radius_m / distance_m) - atan2(north_m, GOAL.x / 2);
    return 2 * sqrt(distance_m * distance_m - radius_m * radius_m) + 2 * radius_m * turn;
}

static void a_replan_keeps_its_side_unless_the_other_is_much_shorter(void **state) {
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        scenery world = scenery_at(ORIGIN);
        scenery_add_circle(&world, "fire", (tw_xy){3000, 4}, 770);
        tw_plan old = fly(&world, VEHICLES[i], START, TW_EFFORT_BEST, NULL).plan;
        double side = copysign(1, place_along(&world, &old, 0.5).y);

        scenery_add_circle(&world, "crane", place_along(&world, &old, 0.2), 40);
        tw_plan mended = fly(&world, VEHICLES[i], START, TW_EFFORT_DEFAULT, &old).plan;
        assert_true(side * place_along(&world, &mended, 0.5).y > 0);
        assert_between(mended.length_m, old.length_m, 1.01 * old.length_m);

        scenery_add_circle(&world, "show", place_along(&world, &old, 0.5), 400);
        tw_plan other = fly(&world, VEHICLES[i], START, TW_EFFORT_DEFAULT, &old).plan;
        double taut_m = southern_way_m(4 * side, 800);
        assert_between(other.length_m, taut_m, 1.01 * taut_m);
        scenery_free(&world);
    }
}

static void a_replan_does_not_go_round_a_zone_that_has_gone(void **state) {
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        scenery world = scenery_at(ORIGIN);
        scenery_add_circle(&world, "fire", (tw_xy){3000, 300}, 470);
        scenery_add_circle(&world, "show", (tw_xy){3000, -900}, 900);
        tw_plan old = fly(&world, VEHICLES[i], START, TW_EFFORT_DEFAULT, NULL).plan;
        assert_true(place_along(&world, &old, 0.5).y > 0);
        world.zones.count--;
        double taut_m = southern_way_m(300, 500);
        assert_between(fly(&world, VEHICLES[i], START, TW_EFFORT_DEFAULT, &old).plan.length_m,
                       taut_m, 1.01 * taut_m);
        scenery_free(&world);
    }
}

static void replans_take_less_work_and_are_no_longer(void **state) {
    (void)state;
    tw_random random = {7};
    uint64_t fresh_work = 0, replan_work = 0;
    for (size_t i = 0; i < 24; i++) {
        scenery world = scenery_at(ORIGIN);
        for (int k = 0; k < 12; k++) {
            tw_xy at = {tw_random_between(&random, 1000, 5000),
                        tw_random_between(&random, -900, 900)};
            scenery_add_circle(&world, "zone", at, tw_random_between(&random, 80, 300));
        }
        const tw_vehicle *vehicle = VEHICLES[i % 2];
        tw_plan old = fly(&world, vehicle, START, TW_EFFORT_DEFAULT, NULL).plan;
        scenery_add_circle(&world, "new",
                           place_along(&world, &old, tw_random_between(&random, 0.1, 0.9)), 15);
        // One in three has also strayed from its route.
        tw_xy from = {0, i % 3 ? 0 : 25};
        tw_route_result fresh = fly(&world, vehicle, from, TW_EFFORT_DEFAULT, NULL),
                        replan = fly(&world, vehicle, from, TW_EFFORT_DEFAULT, &old);
        assert_between(replan.plan.length_m, GOAL.x, 1.012 * fresh.plan.length_m);
        fresh_work += fresh.stats.iterations;
        replan_work += replan.stats.iterations;
        scenery_free(&world);
    }
    assert_between((double)replan_work, 1, 0.5 * (double)fresh_work);
}

static void a_multirotor_goes_by_sight_round_walls(void **state) {
    (void)state;
    scenery world = scenery_at(ORIGIN);
    scenery_add_box(&world, "north", (tw_box){{1000, -200}, {2000, 2000}});
    scenery_add_box(&world, "south", (tw_box){{4000, -2000}, {5000, 200}});
    tw_route_result route = fly(&world, &SCENERY_ROTOR, START, TW_EFFORT_FAST, NULL);
    // By the corners, first with no margin and then with a square one.
    assert_between(route.plan.length_m, 2 * hypot(1000, 200) + 2000 + hypot(2000, 400),
                   2 * hypot(969, 231) + 2 * 1062 + hypot(1938, 462));
    // A grid has 50 cells from stop to stop.
    assert_between((double)route.stats.iterations, 1, 45);
    scenery_free(&world);
}

static void what_sight_does_not_heed_is_left_to_the_grid(void **state) {
    (void)state;
    scenery world = scenery_at(ORIGIN);
    // Neither zone takes the whole band, but together they do.
    scenery_add_circle(&world, "low", (tw_xy){3000, 0}, 470)->ceiling = (tw_altitude){70, true};
    scenery_add_circle(&world, "high", (tw_xy){3000, 0}, 470)->floor = (tw_altitude){100, true};
    double taut_m = southern_way_m(0, 500);
    assert_between(fly(&world, &SCENERY_ROTOR, START, TW_EFFORT_FAST, NULL).plan.length_m, taut_m,
                   1.02 * taut_m);
    scenery_free(&world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_replan_keeps_its_side_unless_the_other_is_much_shorter),
        cmocka_unit_test(a_replan_does_not_go_round_a_zone_that_has_gone),
        cmocka_unit_test(replans_take_less_work_and_are_no_longer),
        cmocka_unit_test(a_multirotor_goes_by_sight_round_walls),
        cmocka_unit_test(what_sight_does_not_heed_is_left_to_the_grid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
