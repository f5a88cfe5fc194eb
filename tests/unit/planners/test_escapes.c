// The verifier's checks of the reserve and of escapes. Each test spoils a sound guarantee in one
// way.
#include <string.h>

#include "tests/unit/support/check.h"

#include "planners/landing/guarantee.h"
#include "planners/landing/landing.h"
#include "planners/verify/reserve.h"
#include "tests/unit/support/scenery.h"

typedef struct {
    scenery world;
    tw_site sites[2];
    tw_airspace airspace;
    tw_flight flight;
    tw_route_result route;
    tw_guarantee guarantee;
} guaranteed;

// A wing that flies 6 km east in 300 s, on 15 Wh, across the antimeridian.
static int set_up(void **state) {
    static guaranteed made;
    scenery *world = &made.world;
    *world = scenery_at((tw_geo){-17, 179.98});
    made.sites[0] = (tw_site){.id = "west", .place = scenery_place(world, (tw_xy){1000, 1500})};
    made.sites[1] = (tw_site){.id = "east", .place = scenery_place(world, (tw_xy){6000, -1500})};
    made.airspace = scenery_airspace(world);
    made.airspace.sites = made.sites;
    made.airspace.site_count = 2;
    tw_vehicle wing = SCENERY_WING;
    wing.energy = (tw_energy){.capacity_wh = 30,
                              .reserve = 0.2,
                              .mass_kg = 5,
                              .cruise_w = 180,
                              .cruise_mps = wing.speed_mps,
                              .efficiency = 0.65};
    tw_stop stops[] = {scenery_stop(world, (tw_xy){0, 0}, 80),
                       scenery_stop(world, (tw_xy){6000, 0}, 80)};
    made.flight = scenery_flight(world, wing, stops, 2);
    tw_route_settings settings = {.airspace = &made.airspace, .rules = SCENERY_RULES};
    tw_error error;
    assert_true(tw_plan_flight(&made.flight, &settings, &world->arena, &made.route, &error));
    assert_true(tw_guarantee_escapes(&made.route.plan, &made.flight, &(tw_home){stops[0], false},
                                     &settings, tw_landing_region(&made.flight), &world->arena,
                                     &made.guarantee, &error));
    assert_int_equal(made.guarantee.outcome.reason, TW_FOUND);
    *state = &made;
    return 0;
}

static int tear_down(void **state) {
    scenery_free(&((guaranteed *)*state)->world);
    return 0;
}

static void assert_refused(guaranteed *made, const char *words) {
    tw_fault fault;
    tw_error error;
    assert_true(tw_verify_escapes(&made->route.plan, &made->flight, &made->guarantee.escapes,
                                  &made->guarantee.homeward, &made->airspace, &made->world.arena,
                                  &fault, &error));
    assert_int_not_equal(fault.kind, TW_FAULT_NONE);
    assert_non_null(strstr(fault.message, words));
}

static void the_reserve_is_touched_where_the_power_says(void **state) {
    guaranteed *made = *state;
    tw_vehicle *wing = &made->flight.vehicle;
    tw_fault fault;
    wing->energy.spent_wh = 8.9;
    assert_true(tw_reserve_holds(&made->route.plan, wing, &made->airspace.wind, &fault));
    wing->energy.spent_wh = 14;
    assert_false(tw_reserve_holds(&made->route.plan, wing, &made->airspace.wind, &fault));
    assert_between(fault.where.t_s, 200 - 25, 200);
}

static void a_gap_between_escapes_is_refused(void **state) {
    guaranteed *made = *state;
    made->guarantee.escapes.items[3].from_s += 1;
    assert_refused(made, "no escape");
}

static void an_end_without_an_escape_is_refused(void **state) {
    guaranteed *made = *state;
    made->guarantee.escapes.count--;
    made->flight.land = true;
    assert_refused(made, "no escape");
}

static void an_escape_that_begins_off_the_plan_is_refused(void **state) {
    guaranteed *made = *state;
    made->guarantee.escapes.items[2].route.points[0].alt_m += 2;
    assert_refused(made, "does not join");
}

static void an_escape_that_ends_in_the_air_is_refused(void **state) {
    guaranteed *made = *state;
    made->guarantee.escapes.items[2].route.count--;
    assert_refused(made, "cannot land");
}

static void a_pad_is_no_site_for_a_wing(void **state) {
    guaranteed *made = *state;
    made->sites[1].hover_only = true;
    assert_refused(made, "cannot land at site \"east\"");
}

static void a_slow_escape_is_refused(void **state) {
    guaranteed *made = *state;
    made->flight.escapes.max_duration_s = 100;
    assert_refused(made, "too long");
}

static void a_return_that_takes_the_reserve_is_refused(void **state) {
    guaranteed *made = *state;
    assert_false(made->guarantee.always_returns);
    made->flight.vehicle.energy.spent_wh = 0.5;
    assert_refused(made, "Wh short");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(the_reserve_is_touched_where_the_power_says),
        TEST(a_gap_between_escapes_is_refused),
        TEST(an_end_without_an_escape_is_refused),
        TEST(an_escape_that_begins_off_the_plan_is_refused),
        TEST(an_escape_that_ends_in_the_air_is_refused),
        TEST(a_pad_is_no_site_for_a_wing),
        TEST(a_slow_escape_is_refused),
        TEST(a_return_that_takes_the_reserve_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
