// Terrain, zones and traffic, on cases whose answers follow from plane geometry.
#include <string.h>

#include "planners/verify/separation.h"
#include "planners/verify/verify.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static const tw_geo ALPS = {46.5, 8};
static const double ARC_SECOND = 1.0 / 3600;

// Two kilometres eastward through the origin, in one step of 100 s.
static tw_plan eastbound(scenery *world, double alt_m) {
    return scenery_plan(world, (tw_xyzt[]){{-1000, 0, alt_m, 0}, {1000, 0, alt_m, 100}}, 2);
}

static tw_verdict judge_by(scenery *world, tw_plan plan, tw_rules rules, const tw_flight *flight) {
    tw_airspace airspace = scenery_airspace(world);
    tw_verdict verdict;
    tw_error error;
    assert_true(
        tw_verify_airspace(&plan, flight, &airspace, &rules, &world->arena, &verdict, &error));
    return verdict;
}

static tw_verdict judge(scenery *world, tw_plan plan) {
    return judge_by(world, plan, SCENERY_RULES, NULL);
}

static tw_fault_kind fault_at(scenery *world, double alt_m) {
    return judge(world, eastbound(world, alt_m)).fault.kind;
}

static double level(tw_xy point) {
    (void)point;
    return 0;
}

static double plateau(tw_xy point) {
    return level(point) + 40;
}

static double spike(tw_xy point) {
    return tw_xy_length(point) < 5 ? 40 : 0;
}

static double pinhole(tw_xy point) {
    return tw_xy_length(point) < 5 ? NAN : 0;
}

static void finds_a_peak_between_two_points(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    scenery_add_tile(&world, (tw_box){{-1100, -100}, {1100, 100}}, ARC_SECOND, spike);
    tw_plan over = scenery_plan(&world, (tw_xyzt[]){{0, -90, 90.01, 0}, {0, 90, 90.01, 9}}, 2);
    tw_verdict verdict = judge(&world, over);
    assert_int_equal(verdict.fault.kind, TW_FAULT_NONE);
    assert_near(verdict.margins.min_agl_m, 50.01, 1e-3);
    assert_near(verdict.margins.max_agl_m, 90.01, 1e-3);
    over.points[0].alt_m = over.points[1].alt_m = 89.99;
    assert_int_equal(judge(&world, over).fault.kind, TW_FAULT_TOO_LOW);
    assert_int_equal(fault_at(&world, 120.01), TW_FAULT_TOO_HIGH);
    scenery_free(&world);
}

static void takes_each_place_from_the_finest_tile_that_knows_it(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    scenery_add_tile(&world, (tw_box){{-1100, -100}, {1100, 100}}, ARC_SECOND, pinhole);
    tw_verdict verdict = judge(&world, eastbound(&world, 100));
    assert_int_equal(verdict.fault.kind, TW_FAULT_NO_TERRAIN);
    assert_near(verdict.fault.where.lon, ALPS.lon - ARC_SECOND, 2e-5);

    scenery_add_tile(&world, (tw_box){{-1100, -100}, {1100, 100}}, 3 * ARC_SECOND, plateau);
    verdict = judge(&world, eastbound(&world, 100));
    assert_int_equal(verdict.fault.kind, TW_FAULT_NONE);
    assert_near(verdict.margins.min_agl_m, 60, 1e-3);
    assert_near(verdict.margins.max_agl_m, 100, 1e-3);
    scenery_free(&world);
}

static void crosses_a_seam_but_not_a_gap(void **state) {
    (void)state;
    // A cell is 21.3 m wide here. The western tile ends on the origin's meridian.
    const double east_edges_m[] = {25, 45};
    for (size_t i = 0; i < 2; i++) {
        scenery world = scenery_at(ALPS);
        scenery_add_tile(&world, (tw_box){{-1100, -100}, {-1, 100}}, ARC_SECOND, level);
        scenery_add_tile(&world, (tw_box){{east_edges_m[i], -100}, {1100, 100}}, ARC_SECOND, level);
        assert_int_equal(fault_at(&world, 100), i == 0 ? TW_FAULT_NONE : TW_FAULT_NO_TERRAIN);
        scenery_free(&world);
    }
}

static void lets_only_vertical_legs_leave_the_band(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    tw_xyzt points[] = {{0, 0, 0, 0}, {0, 0, 60, 20}, {200, 0, 60, 50}, {200, 0, 0, 80}};
    tw_plan plan = scenery_plan(&world, points, 4);
    tw_flight both = {.take_off = true, .land = true}, one = {.take_off = true};
    tw_verdict verdict = judge_by(&world, plan, SCENERY_RULES, &both);
    assert_int_equal(verdict.fault.kind, TW_FAULT_NONE);
    assert_near(verdict.margins.min_agl_m, 60, 1e-6);
    assert_int_equal(judge_by(&world, plan, SCENERY_RULES, &one).fault.kind, TW_FAULT_TOO_LOW);
    plan.points[3].alt_m = -0.2;
    assert_int_equal(judge_by(&world, plan, SCENERY_RULES, &both).fault.kind, TW_FAULT_TOO_LOW);
    points[1].x = 20;
    plan = scenery_plan(&world, points, 4);
    assert_int_equal(judge_by(&world, plan, SCENERY_RULES, &both).fault.kind, TW_FAULT_TOO_LOW);
    scenery_free(&world);
}

static void measures_to_a_mast_anywhere_on_earth(void **state) {
    (void)state;
    const tw_geo origins[] = {ALPS, {0, 0}, {-17, 179.999}, {88.9, -40}};
    for (size_t i = 0; i < sizeof origins / sizeof *origins; i++) {
        scenery world = scenery_at(origins[i]);
        tw_zone *mast = scenery_add_circle(&world, "mast", (tw_xy){123, 31.01}, 1);
        tw_verdict verdict = judge(&world, eastbound(&world, 100));
        assert_int_equal(verdict.fault.kind, TW_FAULT_NONE);
        assert_near(verdict.margins.zone_m, 30.01, 0.007);
        assert_string_equal(verdict.margins.nearest_zone_id, "mast");
        mast->radius_m = 1.02;
        verdict = judge(&world, eastbound(&world, 100));
        assert_int_equal(verdict.fault.kind, TW_FAULT_ZONE);
        assert_near(verdict.fault.where.t_s, 56.15, 0.1);
        assert_non_null(strstr(verdict.fault.message, "mast"));
        scenery_free(&world);
    }
}

static void passes_above_or_below_a_zone(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    scenery_add_tile(&world, (tw_box){{-1100, -100}, {1100, 100}}, 3 * ARC_SECOND, plateau);
    tw_zone *slab = scenery_add_box(&world, "slab", (tw_box){{-50, -50}, {50, 50}});
    slab->floor = (tw_altitude){122, false};
    slab->ceiling = (tw_altitude){85, true};
    assert_int_equal(fault_at(&world, 91.99), TW_FAULT_NONE);
    assert_int_equal(fault_at(&world, 92.01), TW_FAULT_ZONE);
    assert_int_equal(fault_at(&world, 154.99), TW_FAULT_ZONE);
    assert_int_equal(fault_at(&world, 155.01), TW_FAULT_NONE);
    scenery_free(&world);
}

static void keeps_inside_holes_and_fences(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    tw_zone *zone = scenery_add_box(&world, "ring", (tw_box){{-5000, -5000}, {5000, 5000}});
    assert_int_equal(fault_at(&world, 100), TW_FAULT_ZONE);
    zone->keep_in = true;
    zone->ceiling = (tw_altitude){140, true};
    assert_near(judge(&world, eastbound(&world, 100)).margins.zone_m, 40, 0.007);
    assert_int_equal(fault_at(&world, 110.01), TW_FAULT_ZONE);

    scenery_add_hole(&world, (tw_xy[]){{-1035, -90}, {1100, -90}, {1100, 90}, {-1035, 90}}, 4);
    assert_int_equal(fault_at(&world, 100), TW_FAULT_ZONE);
    zone->keep_in = false;
    assert_near(judge(&world, eastbound(&world, 100)).margins.zone_m, 35, 0.007);
    zone->inverted = true;
    assert_int_equal(fault_at(&world, 100), TW_FAULT_ZONE);
    scenery_free(&world);
}

static void is_outside_a_fence_on_the_far_side_of_the_earth(void **state) {
    (void)state;
    scenery here = scenery_at((tw_geo){0, 0}), there = scenery_at((tw_geo){0, 180});
    tw_zone *zone = scenery_add_box(&there, "far", (tw_box){{-9e4, -9e4}, {9e4, 9e4}});
    tw_plan plan = eastbound(&here, 100);
    assert_int_equal(judge(&there, plan).fault.kind, TW_FAULT_NONE);
    zone->keep_in = true;
    assert_int_equal(judge(&there, plan).fault.kind, TW_FAULT_ZONE);
    scenery_free(&here);
    scenery_free(&there);
}

// A geodesic's point furthest north is half way, and there it runs due east.
static void follows_an_edge_across_a_continent(void **state) {
    (void)state;
    tw_geo corners[] = {{50, -20}, {50, 40}, {10, 10}};
    double bearing_deg, length_m = tw_geo_distance_m(corners[0], corners[1], &bearing_deg);
    scenery world = scenery_at(tw_geo_travel(corners[0], bearing_deg, length_m / 2));
    tw_zone *zone = scenery_add_circle(&world, "continent", (tw_xy){0, 0}, 0);
    zone->rings = &(tw_ring){corners, 3};
    zone->ring_count = 1;
    tw_zone_enclose(zone);
    tw_plan plan = scenery_plan(&world, (tw_xyzt[]){{-1e3, 35, 99, 0}, {1e3, 35, 99, 100}}, 2);
    assert_near(judge(&world, plan).margins.zone_m, 35, 0.007);
    plan = scenery_plan(&world, (tw_xyzt[]){{-1e3, -35, 99, 0}, {1e3, -35, 99, 100}}, 2);
    assert_int_equal(judge(&world, plan).fault.kind, TW_FAULT_ZONE);
    zone->keep_in = true;
    assert_near(judge(&world, plan).margins.zone_m, 35, 0.007);
    scenery_free(&world);
}

static void minds_a_zone_only_while_it_is_active(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    // The plan is within 30 m of it from 43.5 s to 56.5 s.
    tw_zone *zone = scenery_add_circle(&world, "event", (tw_xy){0, 0}, 100);
    zone->until_s = SCENERY_NOON_S + 43.49;
    assert_int_equal(fault_at(&world, 100), TW_FAULT_NONE);
    zone->until_s = SCENERY_NOON_S + 43.51;
    assert_int_equal(fault_at(&world, 100), TW_FAULT_ZONE);
    zone->until_s = INFINITY;
    zone->from_s = SCENERY_NOON_S + 56.49;
    assert_int_equal(fault_at(&world, 100), TW_FAULT_ZONE);
    zone->from_s = SCENERY_NOON_S + 56.51;
    assert_int_equal(fault_at(&world, 100), TW_FAULT_NONE);
    scenery_free(&world);
}

static void a_drifting_zone_reaches_a_hover(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    tw_zone *cloud = scenery_add_circle(&world, "cloud", (tw_xy){0, -3000}, 470);
    cloud->from_s = SCENERY_NOON_S - 100;
    cloud->velocity_mps = (tw_xy){0, 5};
    tw_plan hover = scenery_plan(&world, (tw_xyzt[]){{0, 0, 100, 0}, {0, 0, 100, 2000}}, 2);
    tw_verdict verdict = judge(&world, hover);
    assert_int_equal(verdict.fault.kind, TW_FAULT_ZONE);
    assert_between(verdict.fault.where.t_s, 399.7, 400);
    scenery_free(&world);
}

static void keeps_a_margin_of_zero_out_of_the_zone(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    tw_rules rules = SCENERY_RULES;
    rules.zone_m = 0;
    scenery_add_box(&world, "beside", (tw_box){{-50, 0.01}, {50, 50}});
    assert_int_equal(judge_by(&world, eastbound(&world, 99), rules, NULL).fault.kind,
                     TW_FAULT_NONE);
    scenery_add_box(&world, "wire", (tw_box){{300, -50}, {300.0001, 50}});
    assert_int_equal(judge_by(&world, eastbound(&world, 99), rules, NULL).fault.kind,
                     TW_FAULT_ZONE);
    scenery_free(&world);
}

static void lists_every_breach_in_order(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    scenery_add_circle(&world, "second", (tw_xy){200, 0}, 70);
    scenery_add_circle(&world, "first", (tw_xy){-500, 0}, 70);
    tw_plan plan = eastbound(&world, 100);
    plan.points[1].alt_m = 37.5;
    tw_airspace airspace = scenery_airspace(&world);
    tw_breaches found;
    tw_error error;
    assert_true(
        tw_list_breaches(&plan, NULL, &airspace, &SCENERY_RULES, &world.arena, &found, &error));
    const tw_range times_s[] = {{20, 30}, {55, 65}, {80, 100}};
    assert_int_equal(found.count, 3);
    for (size_t i = 0; i < 3; i++) {
        assert_near(found.items[i].where.t_s, times_s[i].low, 0.051);
        assert_near(found.items[i].until_s, times_s[i].high, 0.051);
    }
    assert_string_equal(found.items[0].culprit, "first");
    assert_int_equal(found.items[2].kind, TW_FAULT_TOO_LOW);
    assert_near(found.items[2].clearance_m, 37.5, 1e-6);
    scenery_free(&world);
}

static void finds_a_conflict_between_points(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){-17, 180});
    tw_plan east = eastbound(&world, 100);
    tw_plan north = scenery_plan(&world, (tw_xyzt[]){{0, -1000, 100, 0}, {0, 1000, 100, 100}}, 2);
    tw_separation minima = {100, 30};
    double when_s;
    assert_true(tw_plans_conflict(&east, &north, minima, &when_s));
    assert_near(when_s, 50 - 5 / sqrt(2), 0.001);
    // A lag of d seconds leaves them at least 20 d / sqrt(2) metres apart.
    north.depart_s += 7.07;
    assert_true(tw_plans_conflict(&north, &east, minima, NULL));
    north.depart_s += 0.002;
    assert_false(tw_plans_conflict(&north, &east, minima, NULL));

    tw_plan above = eastbound(&world, 130);
    assert_false(tw_plans_conflict(&east, &above, minima, NULL));
    tw_airspace airspace = scenery_airspace(&world);
    airspace.traffic = &(tw_traffic){&above, {10, 31}};
    airspace.traffic_count = 1;
    tw_verdict verdict;
    tw_error error;
    assert_true(
        tw_verify_airspace(&east, NULL, &airspace, &SCENERY_RULES, &world.arena, &verdict, &error));
    assert_int_equal(verdict.fault.kind, TW_FAULT_SEPARATION);
    scenery_free(&world);
}

static void gives_no_verdict_without_memory(void **state) {
    (void)state;
    scenery world = scenery_at(ALPS);
    scenery_add_box(&world, "wall", (tw_box){{0, -50}, {9, 50}});
    tw_airspace airspace = scenery_airspace(&world);
    tw_plan plan = eastbound(&world, 100);
    tw_verdict verdict;
    tw_error error;
    tw_arena small = {.limit_bytes = 16};
    while (!tw_verify_airspace(&plan, NULL, &airspace, &SCENERY_RULES, &small, &verdict, &error)) {
        assert_int_equal(error.kind, TW_ERROR_NO_MEMORY);
        small.limit_bytes += 64;
    }
    assert_int_equal(verdict.fault.kind, TW_FAULT_ZONE);
    scenery_free(&world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(finds_a_peak_between_two_points),
        cmocka_unit_test(takes_each_place_from_the_finest_tile_that_knows_it),
        cmocka_unit_test(crosses_a_seam_but_not_a_gap),
        cmocka_unit_test(lets_only_vertical_legs_leave_the_band),
        cmocka_unit_test(measures_to_a_mast_anywhere_on_earth),
        cmocka_unit_test(passes_above_or_below_a_zone),
        cmocka_unit_test(keeps_inside_holes_and_fences),
        cmocka_unit_test(is_outside_a_fence_on_the_far_side_of_the_earth),
        cmocka_unit_test(follows_an_edge_across_a_continent),
        cmocka_unit_test(minds_a_zone_only_while_it_is_active),
        cmocka_unit_test(a_drifting_zone_reaches_a_hover),
        cmocka_unit_test(keeps_a_margin_of_zero_out_of_the_zone),
        cmocka_unit_test(lists_every_breach_in_order),
        cmocka_unit_test(finds_a_conflict_between_points),
        cmocka_unit_test(gives_no_verdict_without_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
