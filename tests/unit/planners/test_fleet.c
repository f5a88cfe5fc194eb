#include "tests/unit/support/check.h"

#include <string.h>

#include "planners/base/random.h"
#include "planners/fleet/fleet.h"
#include "planners/fleet/footprint.h"
#include "planners/plan/splice.h"
#include "planners/verify/separation.h"
#include "tests/unit/support/scenery.h"

enum {
    MAX_FLIGHTS = 30
};

typedef struct {
    scenery world;
    tw_airspace airspace;
    tw_route_settings settings;
    tw_flight flights[MAX_FLIGHTS];
    size_t count;
} fixture;

static int set_up(void **state) {
    static fixture made;
    made = (fixture){.world = scenery_at((tw_geo){47, 8}), .settings = {.rules = SCENERY_RULES}};
    *state = &made;
    return 0;
}

static int tear_down(void **state) {
    scenery_free(&((fixture *)*state)->world);
    return 0;
}

static tw_flight *add(fixture *test, tw_vehicle vehicle, tw_xy from, tw_xy to, double max_delay_s) {
    tw_stop stops[] = {scenery_stop(&test->world, from, 80), scenery_stop(&test->world, to, 80)};
    vehicle.id = tw_arena_printf(&test->world.arena, "v%zu", test->count);
    tw_flight *flight = &test->flights[test->count++];
    *flight = scenery_flight(&test->world, vehicle, stops, 2);
    flight->max_delay_s = max_delay_s;
    return flight;
}

// Whatever comes back has been verified here against all the other plans.
static tw_fleet_result plan(fixture *test) {
    test->airspace = scenery_airspace(&test->world);
    test->settings.airspace = &test->airspace;
    tw_arena *arena = &test->world.arena;
    tw_fleet_result result;
    tw_error error;
    assert_true(tw_plan_fleet(test->flights, test->count, &test->settings, arena, &result, &error));
    tw_traffic earlier[MAX_FLIGHTS];
    tw_airspace shared = test->airspace;
    shared.traffic = earlier;
    for (size_t i = 0; result.outcome.reason == TW_FOUND && i < test->count; i++) {
        const tw_plan *flown = &result.routes[i].plan;
        tw_verdict verdict;
        assert_true(tw_verify(flown, &test->flights[i], &shared, &test->settings.rules, arena,
                              &verdict, &error));
        assert_string_equal(verdict.fault.message, "");
        assert_between(flown->depart_s - SCENERY_NOON_S, 0, test->flights[i].max_delay_s);
        earlier[shared.traffic_count++] = (tw_traffic){flown, test->settings.rules.separation};
    }
    return result;
}

static double delay_s(const tw_fleet_result *result, size_t index) {
    assert_int_equal(result->outcome.reason, TW_FOUND);
    return result->routes[index].plan.depart_s - SCENERY_NOON_S;
}

static void the_higher_priority_flies_straight(void **state) {
    fixture *test = *state;
    test->settings.rules.min_agl_m = 70;
    test->settings.rules.max_agl_m = 90;
    add(test, SCENERY_WING, (tw_xy){0, 0}, (tw_xy){2000, 0}, 0);
    add(test, SCENERY_WING, (tw_xy){2000, 0}, (tw_xy){0, 0}, 0)->priority = 1;
    tw_fleet_result result = plan(test);
    assert_int_equal(result.outcome.reason, TW_FOUND);
    assert_near(result.routes[1].plan.length_m, 2000, 0.1);
    assert_between(result.routes[0].plan.length_m, 2 * hypot(1000, 100) - 1, 2040);
}

static void flights_from_one_pad_wait_no_longer_than_needed(void **state) {
    fixture *test = *state;
    for (int i = 0; i < 3; i++) {
        add(test, SCENERY_WING, (tw_xy){0, 0}, (tw_xy){2000, 0}, 60)->priority = i;
    }
    tw_fleet_result result = plan(test);
    // 100 m apart at 20 m/s.
    for (size_t i = 0; i < 3; i++) {
        assert_between(delay_s(&result, i), 5 * (2.0 - (double)i), 5.5 * (2.0 - (double)i));
    }
}

static void a_flight_waits_for_its_pad_and_then_dodges_the_rest(void **state) {
    fixture *test = *state;
    // One is 100 m past the pad after 8 s. Waiting for the other to go by would take 100 s.
    add(test, SCENERY_WING, (tw_xy){0, -60}, (tw_xy){0, 2000}, 0)->priority = 1;
    add(test, SCENERY_WING, (tw_xy){2500, 0}, (tw_xy){300, 0}, 0)->priority = 1;
    add(test, SCENERY_ROTOR, (tw_xy){0, 0}, (tw_xy){2000, 0}, 300);
    tw_fleet_result result = plan(test);
    assert_between(delay_s(&result, 2), 8, 9);
    assert_between(result.routes[2].plan.length_m, 2000, 2020);
}

static void equals_change_order_but_a_higher_priority_never_yields(void **state) {
    fixture *test = *state;
    tw_flight *passing = add(test, SCENERY_WING, (tw_xy){-1000, 0}, (tw_xy){1000, 0}, 0);
    // It must leave just as the other passes over its pad.
    add(test, SCENERY_ROTOR, (tw_xy){0, 0}, (tw_xy){0, 500}, 0)->depart_s += 50;
    tw_fleet_result result;
    tw_error error;
    test->airspace = scenery_airspace(&test->world);
    test->settings.airspace = &test->airspace;
    tw_arena *arena = &test->world.arena;
    assert_true(tw_plan_fleet(test->flights, 2, &test->settings, arena, &result, &error));
    assert_int_equal(result.outcome.reason, TW_FOUND);
    assert_false(tw_plans_conflict(&result.routes[0].plan, &result.routes[1].plan,
                                   SCENERY_RULES.separation, NULL));

    passing->priority = 1;
    assert_true(tw_plan_fleet(test->flights, 2, &test->settings, arena, &result, &error));
    assert_int_equal(result.outcome.reason, TW_CONFLICT);
    assert_int_equal(result.culprit, 1);
    assert_non_null(strstr(result.outcome.message, "v1 cannot be kept apart from v0"));
}

static void a_flight_waits_for_a_zone_to_end(void **state) {
    fixture *test = *state;
    scenery_add_circle(&test->world, "show", (tw_xy){2000, 0}, 170)->until_s = SCENERY_NOON_S + 900;
    tw_flight *flight = add(test, SCENERY_WING, (tw_xy){0, 0}, (tw_xy){2000, 0}, 0);
    assert_int_equal(plan(test).outcome.reason, TW_GOAL_BLOCKED);
    flight->max_delay_s = 3600;
    tw_fleet_result result = plan(test);
    // It reaches the zone's margin after 1800 m, or 90 s.
    assert_between(delay_s(&result, 0) + result.routes[0].plan.length_m / 20, 910, 912);
}

static void run_backwards(void *context, void (*task)(void *argument, size_t index), void *argument,
                          size_t count) {
    (void)context;
    while (count-- > 0) {
        task(argument, count);
    }
}

static void a_crowd_gets_the_same_plans_in_any_order_of_work(void **state) {
    fixture *test = *state;
    tw_random random = {1};
    for (int i = 0; i < MAX_FLIGHTS; i++) {
        tw_xy from = tw_xy_scale(tw_xy_unit(tw_random_between(&random, 0, 2 * M_PI)), 900);
        tw_xy to = {tw_random_between(&random, -900, 900), tw_random_between(&random, -900, 900)};
        add(test, i % 2 ? SCENERY_WING : SCENERY_ROTOR, from, to, 120)->priority = i % 3;
    }
    tw_fleet_result first = plan(test);
    test->settings.monitor = &(tw_monitor){.run_all = run_backwards};
    tw_fleet_result second = plan(test);
    for (size_t i = 0; i < MAX_FLIGHTS; i++) {
        const tw_plan *a = &first.routes[i].plan, *b = &second.routes[i].plan;
        assert_near(delay_s(&first, i), delay_s(&second, i), 0);
        assert_int_equal(a->count, b->count);
        assert_memory_equal(a->points, b->points, a->count * sizeof *a->points);
    }
}

static void running_out_of_memory_is_an_error_at_every_size(void **state) {
    fixture *test = *state;
    add(test, SCENERY_ROTOR, (tw_xy){0, 0}, (tw_xy){600, 0}, 0);
    add(test, SCENERY_ROTOR, (tw_xy){600, 0}, (tw_xy){0, 0}, 0);
    assert_int_equal(plan(test).outcome.reason, TW_FOUND);
    bool planned = false;
    for (size_t limit = 64; !planned; limit += limit / 2) {
        tw_arena arena = {.limit_bytes = limit};
        tw_fleet_result result;
        tw_error error;
        planned = tw_plan_fleet(test->flights, 2, &test->settings, &arena, &result, &error);
        assert_true(planned ? result.outcome.reason == TW_FOUND : error.kind == TW_ERROR_NO_MEMORY);
        tw_arena_free(&arena);
    }
}

static tw_footprint random_tube(scenery *world, tw_random *random) {
    tw_xyzt points[6] = {0};
    for (size_t i = 0; i < 6; i++) {
        points[i] = (tw_xyzt){tw_random_between(random, 0, 350), tw_random_between(random, 0, 350),
                              80, i ? points[i - 1].t + tw_random_between(random, 0.5, 30) : 0};
    }
    tw_plan path = scenery_plan(world, points, 6);
    tw_footprint footprint;
    assert_true(tw_footprint_of(&path, (tw_separation){20, 30}, &world->arena, &footprint));
    footprint.plan.depart_s += tw_whole_ms(tw_random_between(random, 0, 60));
    return footprint;
}

static void tubes_miss_no_conflict(void **state) {
    scenery *world = &((fixture *)*state)->world;
    tw_random random = {2};
    int conflicts = 0;
    for (int i = 0; i < 2000; i++) {
        tw_footprint a = random_tube(world, &random), b = random_tube(world, &random);
        bool expected = tw_plans_conflict(&a.plan, &b.plan, a.separation, NULL);
        assert_int_equal(tw_footprints_conflict(&a, &b), expected);
        conflicts += expected;
    }
    assert_between(conflicts, 200, 1800);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(the_higher_priority_flies_straight),
        TEST(flights_from_one_pad_wait_no_longer_than_needed),
        TEST(a_flight_waits_for_its_pad_and_then_dodges_the_rest),
        TEST(equals_change_order_but_a_higher_priority_never_yields),
        TEST(a_flight_waits_for_a_zone_to_end),
        TEST(a_crowd_gets_the_same_plans_in_any_order_of_work),
        TEST(running_out_of_memory_is_an_error_at_every_size),
        TEST(tubes_miss_no_conflict),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
