// Thinning, on paths whose fewest waypoints follow from plane geometry.
#include <string.h>

#include "planners/mission/legs.h"
#include "planners/mission/thin.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static const tw_geo ALPS = {46.5, 8};
enum {
    ARC_POINTS = 601
};

// Half a circle about the origin, rising steadily from 60 m.
static tw_plan half_circle(scenery *world, double radius_m, double rise_m) {
    tw_xyzt points[ARC_POINTS];
    for (size_t i = 0; i < ARC_POINTS; i++) {
        double share = (double)i / (ARC_POINTS - 1);
        points[i] = (tw_xyzt){radius_m * cos(M_PI * share), radius_m * sin(M_PI * share),
                              60 + rise_m * share, share * M_PI * radius_m / 20};
    }
    return scenery_plan(world, points, ARC_POINTS);
}

static bool thin(scenery *world, const tw_plan *plan, const tw_flight *flight, size_t max_points,
                 tw_plan *thinned, tw_error *error) {
    tw_airspace airspace = scenery_airspace(world);
    tw_route_settings settings = {.airspace = &airspace, .rules = SCENERY_RULES};
    tw_margins margins;
    return tw_plan_thin(plan, flight, &settings, max_points, &world->arena, thinned, &margins,
                        error);
}

static double distance_to_plan_m(const scenery *world, const tw_plan *plan, tw_xy point) {
    double least_m = INFINITY;
    for (const tw_point *a = plan->points; a + 1 < plan->points + plan->count; a++) {
        tw_xy nearest = tw_xy_nearest(point, scenery_point(world, (tw_geo){a->lat, a->lon}),
                                      scenery_point(world, (tw_geo){a[1].lat, a[1].lon}));
        least_m = tw_min(least_m, tw_xy_distance(point, nearest));
    }
    return least_m;
}

static void stays_within_a_metre_when_it_can(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    tw_plan plan = half_circle(&world, 1000, 0), thinned;
    tw_error error;
    assert_true(thin(&world, &plan, NULL, 700, &thinned, &error));
    // A chord that sags by 1 m spans sqrt(8 / 1000) radians.
    assert_between((double)thinned.count, 36, 39);
    assert_between(distance_to_plan_m(&world, &thinned, (tw_xy){0, 0}), 999, 1000);
    scenery_free(&world);
}

static void goes_round_the_outside_of_a_zone_that_it_hugs(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    scenery_add_circle(&world, "town", (tw_xy){0, 0}, 969.8);
    tw_plan plan = half_circle(&world, 1000, 0), thinned;
    tw_error error;
    // Chords alone would need 80 points.
    assert_true(thin(&world, &plan, NULL, 12, &thinned, &error));
    assert_true(thinned.count <= 12);
    assert_between(distance_to_plan_m(&world, &thinned, (tw_xy){0, 0}), 999.799, 1000);
    assert_memory_equal(&thinned.points[thinned.count - 1], &plan.points[ARC_POINTS - 1],
                        offsetof(tw_point, heading_deg));

    assert_false(thin(&world, &plan, NULL, 4, &thinned, &error));
    assert_string_equal(error.code, "too_many_waypoints");
    scenery_free(&world);
}

static void never_steepens_a_climbing_turn(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    tw_plan plan = half_circle(&world, 80, 0.99 * M_PI * 80 * tan(8 * TW_RAD)), thinned;
    tw_flight flight = {.vehicle = SCENERY_WING};
    tw_error error;
    assert_true(thin(&world, &plan, &flight, 8, &thinned, &error));
    for (const tw_point *a = thinned.points; a + 1 < thinned.points + thinned.count; a++) {
        double flat_m =
            tw_geo_distance_m((tw_geo){a->lat, a->lon}, (tw_geo){a[1].lat, a[1].lon}, NULL);
        assert_between(atan2(a[1].alt_m - a->alt_m, flat_m) / TW_RAD, 0, 8.005);
    }
    scenery_free(&world);
}

static void keeps_every_via_point(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    tw_plan plan = half_circle(&world, 1000, 0), thinned;
    // The second via point lies half way between two of the plan's points.
    const double steps[] = {0, 100, 250.5, 600};
    tw_stop stops[4];
    for (size_t i = 0; i < 4; i++) {
        stops[i] = scenery_stop(&world, tw_xy_scale(tw_xy_unit(M_PI * steps[i] / 600), 1000), 60);
    }
    tw_flight flight = scenery_flight(&world, SCENERY_ROTOR, stops, 4);
    tw_error error;
    assert_true(thin(&world, &plan, &flight, 9, &thinned, &error));
    for (size_t i = 0; i < 4; i++) {
        assert_between(distance_to_plan_m(&world, &thinned, scenery_point(&world, stops[i].place)),
                       0, 1);
    }
    scenery_free(&world);
}

static void refuses_a_plan_that_a_new_zone_blocks(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    scenery_add_circle(&world, "fire", (tw_xy){0, 1000}, 50);
    tw_plan plan = half_circle(&world, 1000, 0), thinned;
    tw_error error;
    assert_false(thin(&world, &plan, NULL, 700, &thinned, &error));
    assert_string_equal(error.code, "plan_blocked");
    assert_non_null(strstr(error.message, "fire"));
    scenery_free(&world);
}

static void a_mission_may_repeat_a_stop(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    tw_stop here = scenery_stop(&world, (tw_xy){0, 0}, 60);
    tw_stop stops[] = {here, here, scenery_stop(&world, (tw_xy){1200, 0}, 60)};
    tw_flight flight = scenery_flight(&world, SCENERY_ROTOR, stops, 3);
    flight.take_off = true;
    tw_plan plan;
    tw_outcome outcome = {0};
    tw_error error;
    tw_airspace airspace = scenery_airspace(&world);
    assert_true(tw_legs_plan(&flight, &airspace, &world.arena, &plan, &outcome, &error));
    const double times_s[] = {0, 5, 5.001, 105.001};
    assert_int_equal(plan.count, 4);
    for (size_t i = 0; i < 4; i++) {
        assert_near(plan.points[i].t_s, times_s[i], 1e-9);
    }
    assert_near(plan.length_m, 1260, 0.002);
    scenery_free(&world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stays_within_a_metre_when_it_can),
        cmocka_unit_test(goes_round_the_outside_of_a_zone_that_it_hugs),
        cmocka_unit_test(never_steepens_a_climbing_turn),
        cmocka_unit_test(keeps_every_via_point),
        cmocka_unit_test(refuses_a_plan_that_a_new_zone_blocks),
        cmocka_unit_test(a_mission_may_repeat_a_stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
