// The planners' own view of the airspace, held to the verifier, and heights along a track.
#include "planners/base/random.h"
#include "planners/route/heights.h"
#include "planners/verify/verify.h"
#include "planners/world/scene.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static double hills_with_a_void(tw_xy point) {
    return tw_xy_distance(point, (tw_xy){-600, 600}) < 60 ? NAN : scenery_hills(point);
}

static void add_one_of_each_zone(scenery *world) {
    scenery_add_circle(world, "mast", (tw_xy){300, 300}, 80)->ceiling = (tw_altitude){50, true};
    scenery_add_box(world, "shelf", (tw_box){{-700, -700}, {-300, -400}})->floor =
        (tw_altitude){600, false};
    scenery_add_polygon(world, "bay", (tw_xy[]){{400, -800}, {900, -800}, {600, -600}, {900, -300}},
                        4);
    scenery_add_circle(world, "fence", (tw_xy){0, 0}, 1250)->keep_in = true;
    scenery_add_circle(world, "show", (tw_xy){0, -200}, 100)->until_s = SCENERY_NOON_S + 50;
    tw_zone *cloud = scenery_add_circle(world, "cloud", (tw_xy){-500, 100}, 100);
    cloud->from_s = SCENERY_NOON_S + 10;
    cloud->velocity_mps = (tw_xy){6, 2};
}

static bool is_sound(scenery *world, const tw_airspace *airspace, tw_rules rules, tw_xyzt a,
                     tw_xyzt b) {
    tw_plan plan = scenery_plan(world, (tw_xyzt[]){a, b}, 2);
    tw_verdict verdict;
    tw_error error;
    assert_true(tw_verify_airspace(&plan, NULL, airspace, &rules, &world->arena, &verdict, &error));
    return verdict.fault.kind == TW_FAULT_NONE;
}

static tw_xyzt random_point_near(tw_random *random, tw_xyzt near, double reach_m) {
    near.x += tw_random_between(random, -reach_m, reach_m);
    near.y += tw_random_between(random, -reach_m, reach_m);
    near.z = scenery_hills((tw_xy){near.x, near.y}) + tw_random_between(random, 45, 125);
    near.t += tw_random_between(random, 1, reach_m / 10);
    return near;
}

static void a_clear_line_is_sound_and_a_roomy_line_is_clear(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46.5, 8});
    tw_box box = {{-1500, -1500}, {1500, 1500}};
    scenery_add_tile(&world, box, 1.0 / 3600, hills_with_a_void);
    add_one_of_each_zone(&world);
    tw_plan other = scenery_plan(&world, (tw_xyzt[]){{0, 1000, 590, 0}, {100, -1000, 590, 100}}, 2);
    tw_airspace airspace = scenery_airspace(&world);
    airspace.traffic = &(tw_traffic){&other, SCENERY_RULES.separation};
    airspace.traffic_count = 1;
    tw_scene *scene;
    tw_error error;
    assert_true(tw_scene_create(&world.arena, &airspace, &SCENERY_RULES, (tw_tracking_error){0},
                                &world.frame, box, SCENERY_NOON_S, &scene, &error));
    const tw_rules strict = {
        .min_agl_m = 51, .max_agl_m = 119, .zone_m = 31, .separation = {102, 31}};
    tw_random random = {1};
    int clear = 0, needlessly_blocked = 0;
    for (int trial = 0; trial < 4000; trial++) {
        tw_xyzt a = random_point_near(&random, (tw_xyzt){0}, 1000),
                b = random_point_near(&random, a, 300);
        if (tw_scene_clear(scene, a, b)) {
            clear++;
            assert_true(is_sound(&world, &airspace, SCENERY_RULES, a, b));
        } else {
            needlessly_blocked += is_sound(&world, &airspace, strict, a, b);
        }
    }
    assert_in_range(clear, 1000, 3000);
    assert_in_range(needlessly_blocked, 0, 20);
    assert_true(tw_scene_intact(scene, &error));
    scenery_free(&world);
}

// The transit of an arc or a line by a look at the ground every 0.2 m, within a band that is
// narrowed by `inset_m` on each side. False if no height gets through.
static bool sample_transit(tw_scene *scene, tw_pose from, double curvature, double length_m,
                           const tw_height_limits *limits, double inset_m, tw_transit *transit) {
    int steps = (int)ceil(length_m / 0.2);
    double step_m = length_m / steps;
    for (int backward = 0; backward < 2; backward++) {
        tw_range reach = {-INFINITY, INFINITY};
        for (int i = 0; i <= steps; i++) {
            tw_pose at = tw_pose_advance(from, curvature, (backward ? steps - i : i) * step_m);
            double ground_m = tw_scene_ground_m(scene, tw_pose_xy(at));
            reach.low = fmax(reach.low - step_m * (backward ? limits->climb : limits->descent),
                             ground_m + limits->agl.low + inset_m);
            reach.high = fmin(reach.high + step_m * (backward ? limits->descent : limits->climb),
                              ground_m + limits->agl.high - inset_m);
            if (isnan(ground_m) || reach.low > reach.high) {
                return false;
            }
        }
        *(backward ? &transit->entry : &transit->exit) = reach;
    }
    return true;
}

static void assert_just_inside(tw_range inner, tw_range outer) {
    assert_between(inner.low - outer.low, 0, 1.5);
    assert_between(outer.high - inner.high, 0, 1.5);
}

static void a_transit_lies_just_inside_what_samples_of_the_ground_allow(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46.5, 8});
    tw_box box = {{-2500, -2500}, {2500, 2500}};
    scenery_add_tile(&world, (tw_box){{-1500, -1500}, {1500, 1500}}, 1.0 / 3600, hills_with_a_void);
    tw_airspace airspace = scenery_airspace(&world);
    tw_scene *scene;
    tw_error error;
    assert_true(tw_scene_create(&world.arena, &airspace, &SCENERY_RULES, (tw_tracking_error){0},
                                &world.frame, box, SCENERY_NOON_S, &scene, &error));
    const tw_height_limits limits = {{50, 75}, 0.04, 0.07};
    tw_random random = {2};
    int verdicts[TW_TRANSIT_UNTOLD + 1] = {0};
    for (int trial = 0; trial < 300; trial++) {
        tw_xy place = {tw_random_between(&random, -1400, 1400),
                       tw_random_between(&random, -1400, 1400)};
        tw_pose from = {place.x, place.y, tw_random_between(&random, 0, 7)};
        double curvature = (trial % 3 - 1) / 100.0, length_m = tw_random_between(&random, 10, 600);
        int count = curvature == 0 ? 1 : 1 + (int)(length_m / 20);
        double turn = curvature * length_m / count;
        tw_xy next = tw_pose_xy(tw_pose_advance(from, curvature, length_m / count));
        tw_even_chords chords = {place, tw_xy_sub(next, place), tw_xy_unit(turn),
                                 count, length_m / count,       100 * turn * turn / 8,
                                 0.3};
        tw_transit walked = {0}, sampled = {0};
        tw_transit_verdict verdict =
            tw_scene_ground_transit(scene, &chords, &limits, TW_FREE_TRANSIT.entry, &walked);
        verdicts[verdict]++;
        if (verdict == TW_TRANSIT_OPEN) {
            assert_true(sample_transit(scene, from, curvature, length_m, &limits, 0, &sampled));
            assert_near(walked.run_m, length_m, 1e-6);
            assert_just_inside(walked.entry, sampled.entry);
            assert_just_inside(walked.exit, sampled.exit);
        } else if (verdict == TW_TRANSIT_BLOCKED) {
            assert_false(sample_transit(scene, from, curvature, length_m, &limits, 1.5, &sampled));
        }
    }
    assert_in_range(verdicts[TW_TRANSIT_OPEN], 50, 250);
    assert_in_range(verdicts[TW_TRANSIT_BLOCKED], 20, 250);
    assert_in_range(verdicts[TW_TRANSIT_UNTOLD], 1, 100);
    scenery_free(&world);
}

static tw_section section_over(tw_arena *arena, const tw_xy *ground, size_t count) {
    tw_section section = {.arena = arena};
    for (size_t i = 0; i < count; i++) {
        assert_true(
            TW_PUSH(arena, &section.gates, (tw_gate){ground[i].x, ground[i].y, ground[i].y, 0, 0}));
    }
    return section;
}

static const tw_xy RIDGE[] = {{0, 0}, {900, 0}, {1000, 100}, {1100, 0}, {3000, 0}};

static void a_profile_is_a_taut_string_within_the_slopes(void **state) {
    (void)state;
    tw_arena arena = {0};
    tw_section section = section_over(&arena, RIDGE, 5);
    tw_height_limits limits = {{50, 500}, 0.1, 0.1};
    tw_profile profile = {0};
    assert_true(tw_profile_find(&section, &limits, 60, 60, 0, &profile));
    assert_near(tw_profile_length_m(&profile), hypot(1000, 90) + hypot(2000, 90), 1e-6);
    assert_near(tw_profile_height(&profile, 2000), 105, 1e-6);
    limits.climb = 0.089;
    assert_true(tw_profile_find(&section, &limits, 60, 60, 0, &profile));
    assert_int_equal(profile.count, 0);
    tw_arena_free(&arena);
}

static void reachable_heights_widen_by_the_slopes_and_split_at_a_zone(void **state) {
    (void)state;
    tw_arena arena = {0};
    tw_section section = section_over(&arena, RIDGE, 5);
    const tw_height_limits limits = {{50, 500}, 0.1, 0.2};
    tw_heights heights = tw_heights_of(300, 300);
    assert_true(tw_heights_carry(&section, 0, 2, &limits, &heights));
    assert_near(heights.items[0].low, 150, 1e-9);
    assert_near(heights.items[0].high, 400, 1e-9);
    tw_heights_remove(&heights, (tw_range){200, 260});
    assert_int_equal(heights.count, 2);
    assert_near(tw_heights_nearest(&heights, 235), 260, 0);
    assert_true(tw_heights_carry(&section, 2, 3, &limits, &heights));
    assert_int_equal(heights.count, 2);
    assert_near(heights.items[0].high, 210, 1e-9);
    assert_near(heights.items[1].low, 240, 1e-9);
    tw_arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clear_line_is_sound_and_a_roomy_line_is_clear),
        cmocka_unit_test(a_transit_lies_just_inside_what_samples_of_the_ground_allow),
        cmocka_unit_test(a_profile_is_a_taut_string_within_the_slopes),
        cmocka_unit_test(reachable_heights_widen_by_the_slopes_and_split_at_a_zone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
