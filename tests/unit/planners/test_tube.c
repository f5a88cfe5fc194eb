// Tubes: the verifier against dense sampling, and the planners' own tests against the verifier.
#include "planners/base/random.h"
#include "planners/fleet/conflict.h"
#include "planners/fleet/footprint.h"
#include "planners/verify/separation.h"
#include "planners/verify/verify.h"
#include "planners/world/scene.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static const tw_box BOX = {{-1500, -1500}, {1500, 1500}};

static double between(tw_random *random, double low, double high) {
    return tw_random_between(random, low, high);
}

// Hills with a sharp ridge, a cliff and a void.
static double crags(tw_xy point) {
    double ridge_m = tw_max(60 - 0.8 * fabs(point.x - 0.4 * point.y - 200), 0);
    double cliff_m = tw_clamp(4 * (point.y + 0.2 * point.x - 300), 0, 120);
    return tw_xy_distance(point, (tw_xy){-400, -400}) < 30
               ? NAN
               : scenery_hills(point) + ridge_m + cliff_m;
}

static double ground_m(const scenery *world, const tw_airspace *airspace, tw_xy point) {
    return tw_terrain_height_m(airspace->terrain, scenery_place(world, point));
}

static tw_verdict judged(scenery *world, const tw_airspace *airspace, tw_rules rules,
                         tw_tracking_error tube, tw_xyzt a, tw_xyzt b) {
    tw_plan plan = scenery_plan(world, (tw_xyzt[]){a, tw_xyzt_mix(a, b, 0.5), b}, 3);
    plan.error = tube;
    tw_verdict verdict;
    tw_error error;
    assert_true(tw_verify_airspace(&plan, NULL, airspace, &rules, &world->arena, &verdict, &error));
    return verdict;
}

static tw_xyzt point_near(tw_random *random, tw_xyzt near, double reach_m, tw_range agl_m) {
    near.x += between(random, -reach_m, reach_m);
    near.y += between(random, -reach_m, reach_m);
    double under_m = crags((tw_xy){near.x, near.y});
    near.z = (isnan(under_m) ? 500 : under_m) + between(random, agl_m.low, agl_m.high);
    near.t += between(random, 1, 1 + reach_m / 10);
    return near;
}

// The margins of a tube, from the ground on rings round points of its line.
static tw_margins sampled_margins(const scenery *world, const tw_airspace *airspace,
                                  tw_tracking_error tube, tw_xyzt a, tw_xyzt b) {
    tw_margins seen = {.min_agl_m = INFINITY, .max_agl_m = -INFINITY, .ground_m = INFINITY};
    for (int step = 0; step <= 10; step++) {
        tw_xyzt at = tw_xyzt_mix(a, b, step / 10.0);
        for (int ring = 0; ring <= 6 || ring - 6 < seen.ground_m; ring++) {
            double out_m = ring <= 6 ? tube.horizontal_m * ring / 6 : tube.horizontal_m + ring - 6;
            for (int i = 0; i < 60; i++) {
                tw_xy place =
                    tw_xy_add((tw_xy){at.x, at.y},
                              tw_xy_scale(tw_xy_unit((i + 0.37 * ring) * M_PI / 30), out_m));
                double over_m = at.z - ground_m(world, airspace, place);
                seen.ground_m = fmin(
                    seen.ground_m, hypot(tw_max(ring - 6, 0), tw_max(over_m - tube.vertical_m, 0)));
                seen.min_agl_m =
                    ring <= 6 ? fmin(seen.min_agl_m, over_m - tube.vertical_m) : seen.min_agl_m;
                seen.max_agl_m =
                    ring <= 6 ? fmax(seen.max_agl_m, over_m + tube.vertical_m) : seen.max_agl_m;
            }
        }
    }
    return seen;
}

static void the_margins_of_a_tube_are_those_that_sampling_finds(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46.5, 8});
    scenery_add_tile(&world, (tw_box){{0, 100}, {300, 400}}, 1.0 / 14400, crags);
    scenery_add_tile(&world, BOX, 1.0 / 3600, crags);
    tw_airspace airspace = scenery_airspace(&world);
    tw_random random = {2};
    for (int trial = 0; trial < 25; trial++) {
        tw_xyzt a = point_near(&random, (tw_xyzt){250, 250, 0, 0}, 200, (tw_range){50, 70});
        tw_xyzt b = {a.x + between(&random, -6, 6), a.y + between(&random, -6, 6),
                     a.z + between(&random, -2, 2), a.t + 1};
        tw_tracking_error tube = {trial % 4 ? between(&random, 1, 10) : 0, between(&random, 0, 5),
                                  0};
        tw_rules loose = {.min_agl_m = -100, .max_agl_m = INFINITY};
        tw_margins found = judged(&world, &airspace, loose, tube, a, b).margins;
        tw_margins seen = sampled_margins(&world, &airspace, tube, a, b);
        assert_between(found.min_agl_m, seen.min_agl_m - 2, seen.min_agl_m + 0.1);
        assert_between(found.max_agl_m, seen.max_agl_m - 0.1, seen.max_agl_m + 2);
        assert_between(found.ground_m, seen.ground_m - 1, seen.ground_m + 0.1);
        tw_rules tight = {.min_agl_m = seen.min_agl_m + 0.02, .max_agl_m = INFINITY};
        assert_int_equal(judged(&world, &airspace, tight, tube, a, b).fault.kind, TW_FAULT_TOO_LOW);
        tight = (tw_rules){.min_agl_m = -100, .max_agl_m = seen.max_agl_m - 0.02};
        assert_int_equal(judged(&world, &airspace, tight, tube, a, b).fault.kind,
                         TW_FAULT_TOO_HIGH);
        tight =
            (tw_rules){.min_agl_m = seen.ground_m + 0.02, .max_agl_m = INFINITY, .nearest = true};
        assert_int_equal(judged(&world, &airspace, tight, tube, a, b).fault.kind, TW_FAULT_TOO_LOW);
    }
    scenery_free(&world);
}

static double plane(tw_xy point) {
    return 1000 + 0.45 * point.x + 0.6 * point.y;
}

// The plane rises by 0.75, so the cosine of its slope is 0.8.
static void the_band_over_a_plane_is_that_of_the_formula(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46.5, 8});
    scenery_add_tile(&world, (tw_box){{-500, -500}, {500, 500}}, 1.0 / 3600, plane);
    tw_airspace airspace = scenery_airspace(&world);
    const tw_tracking_error tube = {12, 4, 0};
    for (int nearest = 0; nearest < 2; nearest++) {
        tw_rules rules = {.min_agl_m = 40, .max_agl_m = 120, .nearest = nearest};
        double cosine = nearest ? 0.8 : 1, inset_m = 0.75 * 12 + 4;
        const double limits[] = {1000 + 40 / cosine + inset_m, 1000 + 120 / cosine - inset_m};
        for (int i = 0; i < 4; i++) {
            double z = limits[i / 2] + (i % 2 ? 0.08 : -0.08);
            tw_fault fault = judged(&world, &airspace, rules, tube, (tw_xyzt){-40, 30, z, 0},
                                    (tw_xyzt){40, -30, z, 9})
                                 .fault;
            assert_int_equal(fault.kind, i == 0   ? TW_FAULT_TOO_LOW
                                         : i == 3 ? TW_FAULT_TOO_HIGH
                                                  : TW_FAULT_NONE);
        }
        tw_scene *scene;
        tw_error error;
        assert_true(tw_scene_create(&world.arena, &airspace, &rules, tube, &world.frame, BOX,
                                    SCENERY_NOON_S, &scene, &error));
        tw_range band = tw_scene_band(scene, (tw_xy){0, 0});
        assert_between(band.low, limits[0], limits[0] + (nearest ? 4 : 1.2));
        assert_between(band.high, limits[1] - (nearest ? 4 : 1.2), limits[1]);
    }
    scenery_free(&world);
}

static void add_zones(scenery *world) {
    scenery_add_circle(world, "mast", (tw_xy){300, -300}, 80)->ceiling = (tw_altitude){30, true};
    scenery_add_box(world, "shelf", (tw_box){{-700, 100}, {-300, 500}})->floor =
        (tw_altitude){135, true};
    scenery_add_circle(world, "show", (tw_xy){0, -200}, 100)->until_s = SCENERY_NOON_S + 40;
    tw_zone *cloud = scenery_add_box(world, "cloud", (tw_box){{-600, -100}, {-560, -20}});
    cloud->from_s = SCENERY_NOON_S + 30;
    cloud->velocity_mps = (tw_xy){9, 4};
}

// The tiles are a fine one on top of two coarse ones that meet at a seam.
static void a_clear_tube_is_sound_and_a_roomy_tube_is_clear(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46.5, 8});
    scenery_add_tile(&world, (tw_box){{100, 100}, {450, 450}}, 1.0 / 60000, crags);
    scenery_add_tile(&world, (tw_box){BOX.min, {0, BOX.max.y}}, 1.0 / 3600, crags);
    scenery_add_tile(&world, (tw_box){{0, BOX.min.y}, BOX.max}, 1.0 / 3600, crags);
    add_zones(&world);
    tw_plan other = scenery_plan(
        &world, (tw_xyzt[]){{600, 700, 650, 0}, {500, 0, 560, 40}, {0, -700, 590, 90}}, 3);
    other.error = (tw_tracking_error){5, 2, 6};
    tw_airspace airspace = scenery_airspace(&world);
    airspace.traffic = &(tw_traffic){&other, SCENERY_RULES.separation};
    airspace.traffic_count = 1;
    tw_random random = {3};
    for (int kind = 0; kind < 4; kind++) {
        tw_tracking_error tube = {kind == 3 ? 0 : 3 + 9 * kind, 4, 12};
        tw_rules rules = {30, 150, 10, {100, 30}, 0, kind >= 2},
                 strict = {39, 141, 19, {109, 39}, 0, kind >= 2};
        tw_scene *scene;
        tw_error error;
        assert_true(tw_scene_create(&world.arena, &airspace, &rules, tube, &world.frame, BOX,
                                    SCENERY_NOON_S, &scene, &error));
        int clear = 0, needlessly_blocked = 0;
        for (int trial = 0; trial < 500; trial++) {
            tw_xyzt a = point_near(&random, (tw_xyzt){0}, 700, (tw_range){30, 165});
            tw_xyzt b = point_near(&random, a, 60, (tw_range){30, 165});
            if (tw_scene_clear(scene, a, b)) {
                clear++;
                assert_string_equal(judged(&world, &airspace, rules, tube, a, b).fault.message, "");
            } else {
                needlessly_blocked +=
                    judged(&world, &airspace, strict, tube, a, b).fault.kind == TW_FAULT_NONE;
            }
        }
        assert_in_range(clear, 120, 400);
        assert_in_range(needlessly_blocked, 0, 20);
    }
    scenery_free(&world);
}

static void an_error_in_time_sweeps_a_moving_zone_along_its_way_only(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46.5, 8});
    tw_zone *cloud = scenery_add_circle(&world, "cloud", (tw_xy){0, 0}, 50);
    cloud->from_s = SCENERY_NOON_S;
    cloud->velocity_mps = (tw_xy){10, 0};
    tw_airspace airspace = scenery_airspace(&world);
    // At 20 s, give or take 30, the cloud lies between 0 and 500 m, since it did not exist before.
    const tw_xy places[] = {{250, 100}, {600, 0}, {-100, 0}};
    for (size_t i = 0; i < 3; i++) {
        tw_xyzt at = {places[i].x, places[i].y, 80, 20}, later = {at.x, at.y, 80, 20.002};
        tw_verdict verdict =
            judged(&world, &airspace, SCENERY_RULES, (tw_tracking_error){15, 0, 30}, at, later);
        assert_near(verdict.margins.zone_m, 100 - 50 - 15, 0.05);
    }
    scenery_free(&world);
}

enum {
    CORNERS = 5,
    SAMPLES = 120
};

static tw_plan wander(scenery *world, tw_random *random, tw_xyzt points[CORNERS]) {
    for (int i = 0; i < CORNERS; i++) {
        points[i] =
            (tw_xyzt){between(random, -350, 350), between(random, -350, 350),
                      between(random, 0, 160), i ? points[i - 1].t + between(random, 5, 30) : 0};
        points[i] = i && between(random, 0, 1) < 0.15
                        ? tw_xyz_at(tw_xyzt_place(points[i - 1]), points[i].t)
                        : points[i];
    }
    tw_plan plan = scenery_plan(world, points, CORNERS);
    plan.error =
        (tw_tracking_error){between(random, 0, 10), between(random, 0, 4), between(random, 0, 9)};
    return plan;
}

static tw_xyzt sample_of(const tw_xyzt *points, int sample) {
    int step = sample / (SAMPLES / (CORNERS - 1)) - (sample == SAMPLES);
    return tw_xyzt_mix(points[step], points[step + 1],
                       (double)sample * (CORNERS - 1) / SAMPLES - step);
}

// The first time on `a` at which a pair of samples is within `limits`, or infinity.
static double sampled_loss_s(const tw_xyzt *a, const tw_xyzt *b, double lag_s,
                             tw_tracking_error limits) {
    for (int i = 0; i <= SAMPLES; i++) {
        for (int j = 0; j <= SAMPLES; j++) {
            tw_xyzt own = sample_of(a, i), other = sample_of(b, j);
            if (fabs(own.t - other.t - lag_s) < limits.time_s &&
                fabs(own.z - other.z) < limits.vertical_m &&
                hypot(own.x - other.x, own.y - other.y) < limits.horizontal_m) {
                return own.t;
            }
        }
    }
    return INFINITY;
}

static void both_tests_of_separation_agree_with_sampling_for_flights_that_slip(void **state) {
    (void)state;
    tw_random random = {4};
    const tw_geo origins[] = {{46.8, 9.8}, {-17, 180}, {80, 0}};
    const tw_separation minima = {40, 12};
    int conflicts = 0;
    for (int trial = 0; trial < 600; trial++) {
        scenery world = scenery_at(origins[trial % 3]);
        tw_xyzt first[CORNERS], second[CORNERS];
        tw_plan a = wander(&world, &random, first), b = wander(&world, &random, second);
        double lag_s = rint(between(&random, -40, 40)), when_s;
        b.depart_s += lag_s;
        tw_tracking_error limits =
            tw_errors_added(tw_errors_added(a.error, b.error), (tw_tracking_error){40, 12, 0});
        bool conflict = tw_plans_conflict(&a, &b, minima, &when_s);
        conflicts += conflict;
        assert_int_equal(tw_plans_too_close(&a, &b, minima), conflict);
        double seen_s =
            sampled_loss_s(first, second, lag_s,
                           tw_errors_added(limits, (tw_tracking_error){-0.01, -0.01, -0.01}));
        assert_true(conflict ? when_s <= seen_s + 0.01 : isinf(seen_s));
        if (conflict) {
            assert_true(sampled_loss_s(first, second, lag_s,
                                       tw_errors_added(limits, (tw_tracking_error){33, 6, 1})) <=
                        when_s + 1);
            tw_footprint prints[2];
            tw_swept_volume volumes[2];
            for (int i = 0; i < 2; i++) {
                assert_true(tw_footprint_of(i ? &b : &a, minima, &world.arena, &prints[i]));
                tw_swept_volume_of(i ? &b : &a, &volumes[i]);
            }
            assert_true(tw_footprints_conflict(prints, prints + 1) &&
                        tw_swept_volumes_meet(volumes, volumes + 1, minima));
        }
        scenery_free(&world);
    }
    assert_in_range(conflicts, 100, 500);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_margins_of_a_tube_are_those_that_sampling_finds),
        cmocka_unit_test(the_band_over_a_plane_is_that_of_the_formula),
        cmocka_unit_test(a_clear_tube_is_sound_and_a_roomy_tube_is_clear),
        cmocka_unit_test(an_error_in_time_sweeps_a_moving_zone_along_its_way_only),
        cmocka_unit_test(both_tests_of_separation_agree_with_sampling_for_flights_that_slip),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
