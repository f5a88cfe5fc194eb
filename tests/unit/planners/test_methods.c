// The published planners, each from a flight to a verified plan.
#include <string.h>

#include "planners/route/kinematic_astar/kinematic_astar.h"
#include "planners/route/route.h"
#include "planners/route/rrt/rrt.h"
#include "planners/route/rrt_dr/rrt_dr.h"
#include "planners/route/rrt_star/rrt_star.h"
#include "planners/route/terrain_dijkstra/terrain_dijkstra.h"
#include "planners/route/visibility_graph/visibility_graph.h"
#include "planners/search/search.h"
#include "planners/world/atmosphere.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static const tw_planner *const PLANNERS[] = {
    &tw_kinematic_astar_planner,  &tw_terrain_dijkstra_planner,
    &tw_visibility_graph_planner, &tw_rrt_planner,
    &tw_rrt_star_planner,         &tw_rrt_dr_planner};
static const size_t PLANNER_COUNT = sizeof PLANNERS / sizeof(const tw_planner *);

typedef struct {
    scenery world;
    tw_airspace airspace;
    tw_route_settings settings;
    tw_flight flight;
    tw_rrt_options quick_rrt;
    tw_rrt_star_options quick_rrt_star;
} trial;

static int set_up(void **state) {
    trial *test = test_calloc(1, sizeof *test);
    test->world = scenery_at((tw_geo){46.8, 9.8});
    test->settings =
        (tw_route_settings){.airspace = &test->airspace, .rules = SCENERY_RULES, .seed = 1};
    test->quick_rrt = tw_rrt_defaults;
    test->quick_rrt_star = tw_rrt_star_defaults;
    test->quick_rrt.min_iterations = test->quick_rrt_star.min_iterations = 400;
    *state = test;
    return 0;
}

static int tear_down(void **state) {
    scenery_free(&((trial *)*state)->world);
    test_free(*state);
    return 0;
}

// From the origin to a point east of it, heading east at both. Call it once the world is built.
static void ask(trial *test, const tw_planner *planner, const void *options, double east_m) {
    tw_stop stops[] = {scenery_stop(&test->world, (tw_xy){0, 0}, 85),
                       scenery_stop(&test->world, (tw_xy){east_m, 0}, 85)};
    stops[0].has_heading = stops[1].has_heading = true;
    stops[0].heading_deg = stops[1].heading_deg = 90;
    bool wing = planner->cruise_phases & TW_PHASE_BIT(TW_PHASE_WING);
    test->airspace = scenery_airspace(&test->world);
    test->flight = scenery_flight(&test->world, wing ? SCENERY_WING : SCENERY_ROTOR, stops, 2);
    test->flight.planner = planner;
    test->flight.planner_options = options;
    if (!options && planner == &tw_rrt_planner) {
        test->flight.planner_options = &test->quick_rrt;
    } else if (!options && planner == &tw_rrt_star_planner) {
        test->flight.planner_options = &test->quick_rrt_star;
    }
}

static tw_route_result answer(trial *test, tw_reason expected) {
    tw_route_result result;
    tw_error error;
    if (!tw_plan_flight(&test->flight, &test->settings, &test->world.arena, &result, &error)) {
        fail_msg("%s: %s", test->flight.planner->name, error.message);
    }
    if (result.outcome.reason != expected) {
        fail_msg("%s: outcome %d: %s", test->flight.planner->name, result.outcome.reason,
                 result.outcome.message);
    }
    return result;
}

static tw_xy place_of(const trial *test, const tw_point *point) {
    return scenery_point(&test->world, (tw_geo){point->lat, point->lon});
}

// A bay that opens toward the start.
static void add_dead_end(scenery *world) {
    const tw_xy bay[] = {{600, 150},   {600, 2500}, {2200, 2500}, {2200, -2500},
                         {600, -2500}, {600, -150}, {2000, -60},  {2000, 60}};
    scenery_add_polygon(world, "bay", bay, sizeof bay / sizeof *bay);
}

static void each_planner_passes_via_points_and_repeats_itself(void **state) {
    trial *test = *state;
    scenery_add_circle(&test->world, "mast", (tw_xy){700, 150}, 150);
    tw_zone *cloud = scenery_add_circle(&test->world, "cloud", (tw_xy){2200, -200}, 150);
    cloud->from_s = SCENERY_NOON_S;
    cloud->velocity_mps = (tw_xy){0, 3};
    for (size_t i = 0; i < PLANNER_COUNT; i++) {
        ask(test, PLANNERS[i], NULL, 3000);
        const tw_stop stops[] = {test->flight.stops[0],
                                 scenery_stop(&test->world, (tw_xy){1500, 400}, 100),
                                 test->flight.stops[1]};
        test->flight.stops = stops;
        test->flight.stop_count = 3;
        tw_route_result first = answer(test, TW_FOUND), second = answer(test, TW_FOUND);
        assert_between(first.plan.length_m, 3100, 4200);
        assert_between(first.stats.cost, first.plan.length_m - 1, first.stats.first_length_m * 1.1);
        assert_in_range(first.stats.first_route_iteration, 1, first.stats.iterations);
        assert_int_equal(first.plan.count, second.plan.count);
        assert_memory_equal(first.plan.points, second.plan.points,
                            first.plan.count * sizeof(tw_point));
    }
}

static bool always(void *context) {
    (void)context;
    return true;
}

static void each_planner_obeys_the_monitor(void **state) {
    trial *test = *state;
    scenery_add_circle(&test->world, "mast", (tw_xy){1000, 0}, 200);
    static const tw_monitor stopped = {.should_stop = always};
    test->settings.monitor = &stopped;
    for (size_t i = 0; i < PLANNER_COUNT; i++) {
        ask(test, PLANNERS[i], NULL, 2000);
        assert_true(answer(test, TW_TIME_LIMIT).outcome.cut_short);
    }
}

static void fail_at_every_limit(trial *test) {
    tw_route_result result;
    tw_error error;
    bool planned = false;
    for (size_t limit = 1024; !planned; limit *= 2) {
        tw_arena arena = {.limit_bytes = limit};
        planned = tw_plan_flight(&test->flight, &test->settings, &arena, &result, &error);
        assert_true(planned ? result.outcome.reason == TW_FOUND : error.kind == TW_ERROR_NO_MEMORY);
        tw_arena_free(&arena);
    }
}

static void lack_of_memory_is_an_error_and_never_an_answer(void **state) {
    trial *test = *state;
    tw_zone square = *scenery_add_box(&test->world, "mast", (tw_box){{900, -100}, {1100, 100}});
    for (size_t i = 0; i < PLANNER_COUNT; i++) {
        ask(test, PLANNERS[i], NULL, 2000);
        fail_at_every_limit(test);
    }
    test->world.zones.count = 0;
    ask(test, &tw_search_planner,
        &(tw_search){.rings = square.rings,
                     .ring_count = 1,
                     .part = {0, 0.5},
                     .altitude = {85, true},
                     .camera_fov_deg = 30,
                     .transit = &tw_auto_planner},
        2000);
    fail_at_every_limit(test);
}

static void only_the_greedy_cost_stalls_in_a_dead_end(void **state) {
    trial *test = *state;
    tw_kinematic_astar_options options = tw_kinematic_astar_defaults;
    options.greedy = true;
    scenery_add_circle(&test->world, "mast", (tw_xy){300, 110}, 100);
    ask(test, &tw_kinematic_astar_planner, &options, 3000);
    assert_between(answer(test, TW_FOUND).plan.length_m, 3000, 3100);

    add_dead_end(&test->world);
    ask(test, &tw_kinematic_astar_planner, &options, 3000);
    assert_non_null(strstr(answer(test, TW_UNREACHABLE).outcome.message, "dead end"));
    options.greedy = false;
    assert_between(answer(test, TW_FOUND).plan.length_m, 6800, 7200);
}

static double mean_ground_m(const trial *test, tw_plan plan) {
    double sum_m = 0;
    for (size_t i = 0; i < plan.count; i++) {
        sum_m += tw_terrain_height_m(test->airspace.terrain,
                                     (tw_geo){plan.points[i].lat, plan.points[i].lon});
    }
    return sum_m / (double)plan.count;
}

static double knoll(tw_xy point) {
    return 150 * exp(-pow(tw_xy_distance(point, (tw_xy){1000, 0}) / 350, 2));
}

static void a_height_weight_keeps_to_low_ground(void **state) {
    trial *test = *state;
    scenery_add_tile(&test->world, (tw_box){{-1000, -1500}, {3000, 1500}}, 1.0 / 3600, knoll);
    test->settings.rules.sample_spacing_m = 10;
    double grid_m[2], graph_m[2];
    for (int i = 0; i < 2; i++) {
        ask(test, &tw_terrain_dijkstra_planner, &(tw_terrain_dijkstra_options){2 * i, 0, 1e6, true},
            2000);
        grid_m[i] = mean_ground_m(test, answer(test, TW_FOUND).plan);
        ask(test, &tw_visibility_graph_planner, &(tw_visibility_graph_options){2 * i, 1e6, true},
            2000);
        graph_m[i] = mean_ground_m(test, answer(test, TW_FOUND).plan);
    }
    assert_between(grid_m[1], 0, grid_m[0] / 2);
    assert_between(graph_m[1], 0, graph_m[0] / 2);
}

static void the_visibility_graph_goes_over_a_low_wall_and_round_a_tall_one(void **state) {
    trial *test = *state;
    tw_zone *wall = scenery_add_box(&test->world, "wall", (tw_box){{400, -300}, {600, 300}});
    wall->ceiling = (tw_altitude){80, true};
    ask(test, &tw_visibility_graph_planner, NULL, 1000);
    assert_near(answer(test, TW_FOUND).plan.length_m, 2 * hypot(370, 25) + 260, 1);
    wall->ceiling.metres = 100;
    assert_near(answer(test, TW_FOUND).plan.length_m, 2 * hypot(380, 322) + 245, 15);
}

// Integrates the equations of motion under the reported controls, and gives where they end. The
// speed is held, and the thrust must come near to holding it.
static tw_xyz fly_controls(const tw_rrt_report *report, const tw_airframe *airframe,
                           double until_s) {
    const double step_s = 0.001, weight_n = airframe->mass_kg * TW_GRAVITY_MPS2;
    const double speed_mps = SCENERY_WING.speed_mps;
    double yaw = 0, path_rad = 0, spare_mps = 0;
    tw_xyz at = {0, 0, 85};
    const tw_rrt_control *entry = report->items;
    for (int step = 0; step * step_s < until_s; step++) {
        while (entry + 1 < report->items + report->count && entry[1].t_s <= (step + 0.5) * step_s) {
            entry++;
        }
        tw_point_mass_controls held = entry->controls;
        double force_n = tw_standard_air(at.z).density_kg_m3 * speed_mps * speed_mps *
                         airframe->wing_area_m2 / 2;
        double lift_n = force_n * held.lift_coefficient, per_kg_s = step_s / airframe->mass_kg;
        double drag_n = force_n * (airframe->zero_lift_drag_coefficient +
                                   airframe->induced_drag_factor * pow(held.lift_coefficient, 2));
        tw_xyz way = {cos(yaw) * cos(path_rad), sin(yaw) * cos(path_rad), sin(path_rad)};
        at = tw_xyz_add(at, tw_xyz_scale(way, speed_mps * step_s));
        yaw -= per_kg_s * lift_n * sin(held.bank_rad) / (speed_mps * cos(path_rad));
        path_rad += per_kg_s * (lift_n * cos(held.bank_rad) - weight_n * cos(path_rad)) / speed_mps;
        spare_mps += per_kg_s * (held.thrust_n - drag_n - weight_n * way.z);
        assert_near(spare_mps, 0, 1.5);
    }
    return at;
}

static void the_controls_of_rrt_fly_its_route(void **state) {
    trial *test = *state;
    scenery_add_circle(&test->world, "mast", (tw_xy){700, 0}, 200);
    tw_rrt_options options = test->quick_rrt;
    options.airframe.wing_area_m2 = 0.5;
    options.airframe.max_thrust_n = 20;
    for (int corridor = 0; corridor < 2; corridor++) {
        options.corridor = corridor;
        ask(test, &tw_rrt_planner, &options, 1500);
        tw_route_result result = answer(test, TW_FOUND);
        const tw_rrt_report *report = result.stats.report;
        for (size_t i = 0; i < report->count; i++) {
            assert_between(report->items[i].controls.lift_coefficient, 0, 1.4);
            assert_true(report->items[i].controls.thrust_n <= 20);
        }
        tw_xyz end =
            fly_controls(report, &options.airframe, result.plan.points[result.plan.count - 1].t_s);
        assert_near(tw_xyz_distance(end, (tw_xyz){1500, 0, 85}), 0, 5);
    }
    options.airframe.wing_area_m2 = 0.1;
    options.max_iterations = 200;
    answer(test, TW_UNREACHABLE);
}

static void in_thin_air_a_low_turn_is_tighter_than_a_high_one(void **state) {
    trial *test = *state;
    test->settings.rules.max_agl_m = INFINITY;
    ask(test, &tw_rrt_star_planner, NULL, 35000);
    tw_stop stops[] = {test->flight.stops[0], test->flight.stops[1]};
    stops[0].heading_deg = 0;
    stops[1].altitude.metres = 4085;
    test->flight.stops = stops;
    test->flight.vehicle.turn_radius_m = 1000;
    double dense_m = answer(test, TW_FOUND).plan.length_m;
    test->flight.vehicle.thin_air = true;
    // The quarter turn adds 0.57 radii, and at 4,000 m the radius would be 1,700 m.
    assert_between(answer(test, TW_FOUND).plan.length_m - dense_m, 5, 0.57 * 100);
}

static void rrt_dr_takes_a_gap_of_500_m_and_returns_to_its_track(void **state) {
    trial *test = *state;
    scenery_add_box(&test->world, "south", (tw_box){{2000, -1500}, {3000, 200}});
    scenery_add_box(&test->world, "north", (tw_box){{2000, 700}, {3000, 2400}});
    ask(test, &tw_rrt_dr_planner, NULL, 6000);
    test->settings.rules.sample_spacing_m = 10;
    for (test->settings.seed = 1; test->settings.seed <= 5; test->settings.seed++) {
        tw_route_result result = answer(test, TW_FOUND);
        double on_track_m = 0;
        for (size_t i = 1; i < result.plan.count; i++) {
            tw_xy a = place_of(test, &result.plan.points[i - 1]),
                  b = place_of(test, &result.plan.points[i]);
            on_track_m += fabs(a.y) < 0.05 && fabs(b.y) < 0.05 ? b.x - a.x : 0;
            assert_between(b.y, b.x > 2000 && b.x < 3000 ? 230 : -400, 670);
        }
        const tw_rrt_dr_report *report = result.stats.report;
        assert_int_equal(report->detours.count, 1);
        assert_between(report->lost_track_m, 1060, 2200);
        assert_near(report->track_m - report->lost_track_m, on_track_m, 150);
    }
}

static void rrt_dr_says_when_it_is_trapped(void **state) {
    trial *test = *state;
    add_dead_end(&test->world);
    ask(test, &tw_rrt_dr_planner, NULL, 3000);
    assert_non_null(strstr(answer(test, TW_UNREACHABLE).outcome.message, "trapped"));
}

#define TRIAL(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TRIAL(each_planner_passes_via_points_and_repeats_itself),
        TRIAL(each_planner_obeys_the_monitor),
        TRIAL(lack_of_memory_is_an_error_and_never_an_answer),
        TRIAL(only_the_greedy_cost_stalls_in_a_dead_end),
        TRIAL(a_height_weight_keeps_to_low_ground),
        TRIAL(the_visibility_graph_goes_over_a_low_wall_and_round_a_tall_one),
        TRIAL(the_controls_of_rrt_fly_its_route),
        TRIAL(in_thin_air_a_low_turn_is_tighter_than_a_high_one),
        TRIAL(rrt_dr_takes_a_gap_of_500_m_and_returns_to_its_track),
        TRIAL(rrt_dr_says_when_it_is_trapped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
