// The default planner, from a flight to a verified plan, against lengths and times from geometry.
#include <string.h>

#include "planners/route/route.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static const tw_vehicle *const VEHICLES[] = {&SCENERY_WING, &SCENERY_ROTOR};

typedef struct {
    scenery world;
    tw_airspace airspace;
    tw_route_settings settings;
    tw_stop stops[2];
    tw_flight flight;
} trial;

static int set_up(void **state) {
    trial *test = test_calloc(1, sizeof *test);
    test->world = scenery_at((tw_geo){46.8, 9.8});
    test->settings = (tw_route_settings){.airspace = &test->airspace, .rules = SCENERY_RULES};
    *state = test;
    return 0;
}

static int tear_down(void **state) {
    scenery_free(&((trial *)*state)->world);
    test_free(*state);
    return 0;
}

// From the origin to a point east of it, on any heading. Call it once the world is built.
static void ask(trial *test, const tw_vehicle *vehicle, double east_m) {
    test->stops[0] = scenery_stop(&test->world, (tw_xy){0, 0}, 85);
    test->stops[1] = scenery_stop(&test->world, (tw_xy){east_m, 0}, 85);
    test->airspace = scenery_airspace(&test->world);
    test->flight = (tw_flight){
        .vehicle = *vehicle, .stops = test->stops, .stop_count = 2, .depart_s = SCENERY_NOON_S};
}

static tw_route_result answer(trial *test, tw_reason expected) {
    tw_route_result result;
    tw_error error;
    if (!tw_plan_flight(&test->flight, &test->settings, &test->world.arena, &result, &error)) {
        fail_msg("%s", error.message);
    }
    if (result.outcome.reason != expected) {
        fail_msg("outcome %d: %s", result.outcome.reason, result.outcome.message);
    }
    return result;
}

static double duration_s(tw_plan plan) {
    return plan.count ? plan.points[plan.count - 1].t_s : 0;
}

static void passes_a_circle_by_its_tangents(void **state) {
    trial *test = *state;
    scenery_add_circle(&test->world, "fire", (tw_xy){1500, 0}, 470);
    double taut_m = 2 * sqrt(1500 * 1500 - 500 * 500) + 2 * 500 * asin(500.0 / 1500);
    for (size_t i = 0; i < 2; i++) {
        ask(test, VEHICLES[i], 3000);
        assert_between(answer(test, TW_FOUND).plan.length_m, taut_m, 1.01 * taut_m);
    }
}

static void a_multirotor_speeds_up_cruises_and_brakes(void **state) {
    trial *test = *state;
    ask(test, &SCENERY_ROTOR, 1200);
    assert_between(duration_s(answer(test, TW_FOUND).plan), 104, 104.5);
    test->flight.start_velocity_mps = (tw_xyz){12, 0, 0};
    assert_between(duration_s(answer(test, TW_FOUND).plan), 102, 102.5);
    // Flying the wrong way, it needs 24 m and 4 s to stop.
    test->flight.start_velocity_mps = (tw_xyz){-12, 0, 0};
    assert_between(duration_s(answer(test, TW_FOUND).plan), 110, 115);
}

static void a_wing_winds_up_to_a_goal_that_is_too_steep(void **state) {
    trial *test = *state;
    test->settings.rules.max_agl_m = INFINITY;
    ask(test, &SCENERY_WING, 500);
    test->stops[1].altitude.metres += 400;
    double least_m = 400 / sin(8 * TW_RAD);
    assert_between(answer(test, TW_FOUND).plan.length_m, least_m, 1.01 * least_m);
}

static void a_turn_is_wider_in_thin_air(void **state) {
    trial *test = *state;
    double radius_m = 80 * exp(3085 / 7500.0);
    ask(test, &SCENERY_WING, 2.02 * radius_m);
    test->airspace.terrain = tw_terrain_flat(&test->world.arena, 3000);
    test->flight.vehicle.thin_air = true;
    test->stops[0].has_heading = test->stops[1].has_heading = true;
    test->stops[1].heading_deg = 180;
    assert_between(answer(test, TW_FOUND).plan.length_m, M_PI * radius_m, 1.01 * M_PI * radius_m);
}

static void close_via_points_on_a_flyable_curve_cost_no_circles(void **state) {
    trial *test = *state;
    ask(test, &SCENERY_WING, 0);
    tw_stop stops[20];
    tw_pose pose = {0};
    double curve_m = 0;
    for (int i = 0; i < 20; i++) {
        double step_m = i ? 4 + (i * 37) % 50 : 0;
        pose = tw_pose_advance(pose, (i / 5 % 2 ? 1 : -1) / 100.0, step_m);
        stops[i] = scenery_stop(&test->world, tw_pose_xy(pose), 85);
        curve_m += step_m;
    }
    test->flight.stops = stops;
    test->flight.stop_count = 20;
    assert_near(answer(test, TW_FOUND).plan.length_m, curve_m, 0.01 * curve_m);
}

static void waits_for_a_ring_round_the_goal_to_end(void **state) {
    trial *test = *state;
    scenery_add_circle(&test->world, "show", (tw_xy){2000, 0}, 570)->until_s = SCENERY_NOON_S + 200;
    for (size_t i = 0; i < 2; i++) {
        ask(test, VEHICLES[i], 2000);
        assert_between(duration_s(answer(test, TW_FOUND).plan), 200 + 600 / VEHICLES[i]->speed_mps,
                       330);
    }
}

static double hill(tw_xy point) {
    return 100 + 60 * exp(-pow(tw_xy_distance(point, (tw_xy){2000, 0}) / 500, 2));
}

static double highest_ground_m(trial *test, tw_plan plan) {
    double highest_m = 0;
    for (const tw_point *point = plan.points; point < plan.points + plan.count; point++) {
        highest_m =
            tw_max(highest_m, hill(scenery_point(&test->world, (tw_geo){point->lat, point->lon})));
    }
    return highest_m;
}

static void a_height_weight_goes_round_a_hill(void **state) {
    trial *test = *state;
    scenery_add_tile(&test->world, (tw_box){{-500, -2500}, {4500, 2500}}, 3.0 / 3600, hill);
    test->settings.rules.sample_spacing_m = 20;
    for (size_t i = 0; i < 2; i++) {
        ask(test, VEHICLES[i], 4000);
        assert_between(highest_ground_m(test, answer(test, TW_FOUND).plan), 155, 160);
        test->flight.planner_options = &(tw_auto_options){.height_weight = 1};
        assert_between(highest_ground_m(test, answer(test, TW_FOUND).plan), 100, 125);
    }
}

static void add_hills_and_a_zone(trial *test) {
    scenery_add_tile(&test->world, (tw_box){{-1500, -2500}, {6500, 2500}}, 2.0 / 3600,
                     scenery_hills);
    scenery_add_circle(&test->world, "fire", (tw_xy){2500, 100}, 400);
}

static void more_effort_is_no_longer_and_each_repeats(void **state) {
    trial *test = *state;
    add_hills_and_a_zone(test);
    for (size_t i = 0; i < 2; i++) {
        ask(test, VEHICLES[i], 5000);
        double longest_m = 5500;
        const tw_effort efforts[] = {TW_EFFORT_FAST, TW_EFFORT_DEFAULT, TW_EFFORT_BEST};
        for (size_t k = 0; k < 3; k++) {
            test->settings.effort = efforts[k];
            tw_plan first = answer(test, TW_FOUND).plan, second = answer(test, TW_FOUND).plan;
            assert_between(first.length_m, 5000, longest_m);
            longest_m = 1.001 * first.length_m;
            assert_int_equal(first.count, second.count);
            assert_memory_equal(first.points, second.points, first.count * sizeof(tw_point));
        }
    }
}

static void a_long_flight_finds_the_lane_out_of_a_small_yard(void **state) {
    trial *test = *state;
    test->settings.rules.zone_m = 2;
    scenery_draw(&test->world, 10,
                 ".#.....#\n"
                 ".#.###.#\n"
                 "##.#S#.#\n"
                 "#..#...#\n"
                 "#.######");
    ask(test, &SCENERY_ROTOR, 30000);
    test->stops[0] = scenery_stop(&test->world, scenery_mark(&test->world, 'S'), 85);
    assert_between(answer(test, TW_FOUND).plan.length_m, 29960, 30150);
}

static void stops_may_lie_on_the_limits_of_the_band(void **state) {
    trial *test = *state;
    add_hills_and_a_zone(test);
    ask(test, &SCENERY_ROTOR, 1000);
    test->stops[0].altitude.metres = 50;
    test->stops[1].altitude.metres = 120;
    tw_margins margins = answer(test, TW_FOUND).margins;
    assert_between(margins.min_agl_m, 50, 51);
    assert_between(margins.max_agl_m, 119, 120);
    test->stops[1].altitude.metres = 122;
    assert_non_null(strstr(answer(test, TW_GOAL_BLOCKED).outcome.message, "over max_agl_m 120"));
}

static void a_refusal_names_the_zone_in_the_way(void **state) {
    trial *test = *state;
    scenery_add_box(&test->world, "moat", (tw_box){{1000, -1000}, {3000, 1000}});
    scenery_add_hole(&test->world, (tw_xy[]){{1500, -500}, {2500, -500}, {2500, 500}, {1500, 500}},
                     4);
    for (size_t i = 0; i < 2; i++) {
        ask(test, VEHICLES[i], 2000);
        assert_non_null(strstr(answer(test, TW_UNREACHABLE).outcome.message, "\"moat\""));
        ask(test, VEHICLES[i], 1200);
        assert_non_null(strstr(answer(test, TW_GOAL_BLOCKED).outcome.message, "\"moat\""));
    }
}

static void a_refusal_names_a_heading_that_leads_into_a_wall(void **state) {
    trial *test = *state;
    scenery_add_box(&test->world, "wall", (tw_box){{-500, 60}, {2500, 200}});
    ask(test, &SCENERY_WING, 2000);
    test->stops[0].has_heading = true;
    assert_non_null(strstr(answer(test, TW_UNREACHABLE).outcome.message, "the start's heading"));
    test->stops[0].heading_deg = 90;
    test->stops[1].has_heading = true;
    test->stops[1].heading_deg = 180;
    assert_non_null(strstr(answer(test, TW_UNREACHABLE).outcome.message, "room to approach"));
}

static void lack_of_memory_is_an_error_and_never_an_answer(void **state) {
    trial *test = *state;
    add_hills_and_a_zone(test);
    for (size_t i = 0; i < 2; i++) {
        ask(test, VEHICLES[i], 5000);
        tw_route_result result, expected = answer(test, TW_FOUND);
        tw_error error;
        bool planned = false;
        for (size_t limit = 1024; !planned; limit += limit / 8) {
            tw_arena arena = {.limit_bytes = limit};
            planned = tw_plan_flight(&test->flight, &test->settings, &arena, &result, &error);
            assert_true(planned || error.kind == TW_ERROR_NO_MEMORY);
            tw_arena_free(&arena);
        }
        assert_near(result.plan.length_m, expected.plan.length_m, 0);
    }
}

#define TRIAL(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TRIAL(passes_a_circle_by_its_tangents),
        TRIAL(a_multirotor_speeds_up_cruises_and_brakes),
        TRIAL(a_wing_winds_up_to_a_goal_that_is_too_steep),
        TRIAL(a_turn_is_wider_in_thin_air),
        TRIAL(close_via_points_on_a_flyable_curve_cost_no_circles),
        TRIAL(waits_for_a_ring_round_the_goal_to_end),
        TRIAL(a_height_weight_goes_round_a_hill),
        TRIAL(more_effort_is_no_longer_and_each_repeats),
        TRIAL(a_long_flight_finds_the_lane_out_of_a_small_yard),
        TRIAL(stops_may_lie_on_the_limits_of_the_band),
        TRIAL(a_refusal_names_the_zone_in_the_way),
        TRIAL(a_refusal_names_a_heading_that_leads_into_a_wall),
        TRIAL(lack_of_memory_is_an_error_and_never_an_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
