// The verifier's quick ways over the ground against its general ones, and against plain sampling.
#include "planners/base/random.h"
#include "planners/verify/tube.h"
#include "planners/verify/verify.h"
#include "planners/world/local_map.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

enum {
    POINTS = 400
};

// Rough hills with a cliff and a void.
static double crags(tw_xy point) {
    double rough_m = 6 * sin(point.x / 7) * sin(point.y / 11);
    double cliff_m = tw_clamp(3 * (point.y + 0.2 * point.x - 300), 0, 90);
    return tw_xy_distance(point, (tw_xy){-600, -600}) < 60
               ? NAN
               : scenery_hills(point) + rough_m + cliff_m;
}

// Two tiles that meet at a seam, with a finer one over a part of them.
static scenery crag_world(tw_geo origin, double step_deg) {
    scenery world = scenery_at(origin);
    scenery_add_tile(&world, (tw_box){{-1500, -1500}, {900, 1500}}, step_deg, crags);
    scenery_add_tile(&world, (tw_box){{900, -1500}, {1500, 1500}}, step_deg, crags);
    if (origin.lat > 60) {
        scenery_add_tile(&world, (tw_box){{-300, 0}, {300, 500}}, step_deg / 2, crags);
    }
    return world;
}

// Straights and turns that keep roughly to a height over the ground.
static tw_plan wander(scenery *world, tw_random *random, double step_m, double agl_m) {
    tw_xyzt points[POINTS];
    tw_xy at = {tw_random_between(random, -800, 800), tw_random_between(random, -800, 800)};
    double yaw = tw_random_between(random, 0, 7), turn = 0, z = scenery_hills(at) + 100 + agl_m;
    double slope = 0;
    for (size_t i = 0; i < POINTS; i++) {
        if (i % 25 == 0) {
            turn = tw_random_between(random, 0, 1) < 0.5 ? 0 : tw_random_between(random, -0.1, 0.1);
            slope = tw_clamp((scenery_hills(at) + 100 + agl_m - z) / (25 * step_m), -0.5, 0.5);
        }
        points[i] = (tw_xyzt){at.x, at.y, z, (double)i};
        yaw += turn;
        at = tw_xy_add(at, tw_xy_scale(tw_xy_unit(yaw), step_m));
        z += slope * step_m;
    }
    return scenery_plan(world, points, POINTS);
}

static const struct {
    tw_geo origin;
    double step_deg;
} WORLDS[] = {{{46.5, 8}, 1.0 / 10800},
              {{46.5, 8}, 1.0 / 1200},
              {{-17, 179.999}, 1.0 / 3600},
              {{70, 20}, 1.0 / 3600}};

static void assert_holds_samples(tw_terrain *terrain, const tw_point *from, tw_agl agl) {
    for (int i = 0; i <= 4; i++) {
        tw_point at = tw_point_between(from, from + 1, i / 4.0);
        double agl_m = at.alt_m - tw_terrain_height_m(terrain, tw_point_place(&at));
        if (isnan(agl_m)) {
            assert_true(agl.unknown);
        } else {
            assert_between(agl_m, agl.known_m.low - 1e-4, agl.known_m.high + 1e-4);
        }
    }
}

static void steps_in_a_row_have_the_heights_that_each_has_alone(void **state) {
    (void)state;
    tw_random random = {1};
    size_t unknown = 0;
    for (size_t i = 0; i < sizeof WORLDS / sizeof *WORLDS; i++) {
        scenery world = crag_world(WORLDS[i].origin, WORLDS[i].step_deg);
        tw_terrain *terrain = scenery_airspace(&world).terrain;
        for (int trial = 0; trial < 20; trial++) {
            tw_plan plan = wander(&world, &random, tw_random_between(&random, 1, 25), 20);
            tw_ground_walker walker;
            tw_agl steps[POINTS];
            tw_error error;
            assert_true(tw_ground_walker_create(terrain, &world.arena, &walker, &error));
            tw_agl_along(&walker, plan.points, POINTS - 1, steps);
            for (size_t k = 0; k + 1 < POINTS; k++) {
                tw_agl alone = tw_agl_between(&walker, &plan.points[k], &plan.points[k + 1]);
                assert_int_equal(steps[k].unknown, alone.unknown);
                assert_holds_samples(terrain, &plan.points[k], steps[k]);
                unknown += alone.unknown;
                if (!alone.unknown) {
                    assert_near(steps[k].known_m.low, alone.known_m.low, 1e-5);
                    assert_near(steps[k].known_m.high, alone.known_m.high, 1e-5);
                }
            }
        }
        scenery_free(&world);
    }
    assert_in_range(unknown, 1000, 20000);
}

// By the search for tubes, to within 1 cm.
static double distance_as_tube_m(scenery *world, tw_terrain *terrain, const tw_plan *plan,
                                 double cutoff_m) {
    tw_path path;
    tw_nearby_ground ground;
    tw_error error;
    int64_t work_left = INT64_MAX;
    assert_true(tw_path_create(plan, (tw_xy){0, 0}, &world->arena, &path, &error) &&
                tw_nearby_ground_create(terrain, &world->arena, &work_left, &ground));
    return tw_tube_least_m(&ground, &path, (tw_range){0, (double)(plan->count - 1)},
                           (tw_ground_question){TW_LEAST_DISTANCE, cutoff_m, 0.004, false});
}

static void a_bare_path_is_as_far_from_the_ground_as_a_tube_of_no_width(void **state) {
    (void)state;
    tw_random random = {2};
    tw_rules loose = {.min_agl_m = -INFINITY, .max_agl_m = INFINITY};
    int compared = 0;
    for (size_t i = 0; i < sizeof WORLDS / sizeof *WORLDS; i++) {
        scenery world = crag_world(WORLDS[i].origin, WORLDS[i].step_deg);
        tw_airspace airspace = scenery_airspace(&world);
        for (int trial = 0; trial < 60; trial++) {
            tw_plan plan = wander(&world, &random, tw_random_between(&random, 0.5, 6),
                                  tw_random_between(&random, -80, 60));
            // Some plans keep only a few of their points, far apart.
            size_t every = trial % 5 ? 1 : 80;
            for (plan.count = 0; plan.count * every < POINTS; plan.count++) {
                plan.points[plan.count] = plan.points[plan.count * every];
            }
            tw_breaches found;
            tw_error error;
            assert_true(
                tw_list_breaches(&plan, NULL, &airspace, &loose, &world.arena, &found, &error));
            if (found.margins.min_agl_m > 0) {
                double true_m =
                    distance_as_tube_m(&world, airspace.terrain, &plan, found.margins.min_agl_m);
                assert_between(found.margins.ground_m, true_m - 0.03, true_m + 0.09);
                compared++;
            }
        }
        scenery_free(&world);
    }
    assert_in_range(compared, 100, 240);
}

typedef struct {
    tw_frame frame;
    size_t *calls;
} counted_frame;

static tw_xy place_of(const void *context, tw_xy at) {
    const counted_frame *counted = context;
    ++*counted->calls;
    tw_geo place = tw_frame_to_geo(&counted->frame, at);
    return (tw_xy){place.lat, place.lon};
}

static void a_local_map_keeps_to_its_tolerance_at_poles_and_the_antimeridian(void **state) {
    (void)state;
    const tw_geo origins[] = {{46.5, 8}, {0, 179.99}, {-50, -179.995}, {80, 0}, {89.99, 30}};
    for (size_t i = 0; i < sizeof origins / sizeof *origins; i++) {
        size_t calls = 0;
        counted_frame counted = {tw_frame_at(origins[i]), &calls};
        tw_local_map map = tw_local_map_of(place_of, &counted, 500, 2e-10);
        for (int step = 0; step < 4000; step++) {
            tw_xy at = tw_xy_scale(tw_xy_unit(step / 400.0), step);
            tw_geo exact = tw_frame_to_geo(&counted.frame, at);
            assert_true(tw_xy_distance(tw_local_map_at(&map, at), (tw_xy){exact.lat, exact.lon}) <=
                        4e-10);
        }
        assert_in_range(calls, 1, i == 0 ? 600 : 4400);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(steps_in_a_row_have_the_heights_that_each_has_alone),
        cmocka_unit_test(a_bare_path_is_as_far_from_the_ground_as_a_tube_of_no_width),
        cmocka_unit_test(a_local_map_keeps_to_its_tolerance_at_poles_and_the_antimeridian),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
