// The parts of the published planners against known answers and slow oracles.
#include <stdlib.h>

#include "planners/base/random.h"
#include "planners/route/common/tree.h"
#include "planners/route/route.h"
#include "planners/route/rrt_dr/game.h"
#include "planners/route/terrain_dijkstra/terrain_dijkstra.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

// Table 2 of Bertola and Gonzalez (2013).
static const tw_player TABLE_2[] = {
    {1, {3.9287404, 1.3457128, 0.1203771}, {5, 12, 3}, 20},
    {2, {3.7804654, 0.8946101, 0.078087}, {13, 18, 7}, 38},
    {3, {3.933, 1.1241509, 0.1594442}, {4, 15, 2}, 21},
    {4, {3.9128494, 2.0325557, 0.0328659}, {6, 4, 14}, 24},
    {5, {3.7016547, 1.1381463, 0.1094237}, {17, 14, 5}, 36},
    {6, {3.8616686, 1.5832362, 0.0517568}, {7, 10, 12}, 29},
    {7, {3.798716, 1.3125462, 0.0162486}, {10, 13, 18}, 41},
    {8, {3.7967349, 2.1213967, 0.0847605}, {11, 2, 6}, 19},
    {9, {3.7246461, 1.6022619, 0.0631998}, {16, 8, 9}, 33},
    {10, {3.8528162, 1.596012, 0.112197}, {8, 9, 4}, 21},
    {11, {3.7562227, 1.7898591, 0.0387852}, {14, 7, 13}, 34},
    {12, {3.5879475, 1.0068657, 0.0559485}, {19, 16, 11}, 46},
    {13, {4.0027078, 2.0772213, 0.0263949}, {3, 3, 16}, 23},
    {14, {4.8205035, 2.5367813, 0.4347341}, {2, 1, 1}, 5},
    {15, {3.7500504, 1.8529897, 0.061758}, {15, 6, 10}, 31},
    {16, {3.802683, 0.8920578, 0.0306695}, {9, 19, 15}, 43},
    {17, {3.6319882, 1.00001, 0.0210474}, {18, 17, 17}, 53},
    {18, {4.9154162, 1.9833427, 0.0114129}, {1, 5, 19}, 25},
    {19, {3.78916, 1.3558729, 0.0665448}, {12, 11, 8}, 31},
};

static void the_game_reproduces_the_published_table(void **state) {
    (void)state;
    enum {
        COUNT = sizeof TABLE_2 / sizeof *TABLE_2
    };
    tw_player players[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        const double *figures = TABLE_2[i].figures;
        players[i] = (tw_player){.number = i + 1, .figures = {figures[0], figures[1], figures[2]}};
    }
    tw_rank_players(players, COUNT);
    assert_int_equal(players[0].number, 17);
    for (size_t i = 0; i < COUNT; i++) {
        const tw_player *published = &TABLE_2[players[i].number - 1];
        assert_memory_equal(players[i].ranks, published->ranks, sizeof published->ranks);
        assert_int_equal(players[i].score, published->score);
        assert_true(i == 0 || players[i].score <= players[i - 1].score);
    }
}

enum {
    SIDE = 12,
    CELLS = SIDE * SIDE
};
static const double CELL_M = 20, CRUISE_AGL_M = 85;

static tw_xy cell_place(int cell) {
    int col = cell % SIDE, row = cell / SIDE;
    return (tw_xy){col * CELL_M, row * CELL_M};
}

// A ridge across the map, in a plain at 0 m.
static double ridge(tw_xy point) {
    return tw_max(40 - fabs(point.x - 110) / 2 - fabs(point.y - 130) / 4, 0);
}

// Bellman and Ford's method on the cells, with no corner cut.
static double slow_cost(const bool *blocked, const double *heights, double weight, int from,
                        int to) {
    double costs[CELLS];
    for (int cell = 0; cell < CELLS; cell++) {
        costs[cell] = cell == from ? 0 : INFINITY;
    }
    for (bool changed = true; changed;) {
        changed = false;
        for (int pair = 0; pair < CELLS * CELLS; pair++) {
            int a = pair / CELLS, b = pair % CELLS, dx = b % SIDE - a % SIDE,
                dy = b / SIDE - a / SIDE;
            if (abs(dx) > 1 || abs(dy) > 1 || blocked[b] || blocked[a + dx] ||
                blocked[a + dy * SIDE]) {
                continue;
            }
            double length_m =
                tw_xyz_length((tw_xyz){dx * CELL_M, dy * CELL_M, heights[b] - heights[a]});
            double cost = costs[a] + length_m * (1 + weight * (heights[a] + heights[b]) / 2);
            changed |= cost < costs[b];
            costs[b] = tw_min(cost, costs[b]);
        }
    }
    return costs[to];
}

static void check_random_map(tw_random *random, double weight) {
    scenery world = scenery_at((tw_geo){46.8, 9.8});
    scenery_add_tile(&world, (tw_box){{-200, -200}, {500, 500}}, 1.0 / 20000, ridge);
    const int from = SIDE + 1, to = CELLS - SIDE - 2;
    bool blocked[CELLS];
    for (int cell = 0; cell < CELLS; cell++) {
        bool rim = (cell + 1) % SIDE < 2 || cell < SIDE || cell >= CELLS - SIDE;
        blocked[cell] =
            rim || (cell != from && cell != to && tw_random_between(random, 0, 1) < 0.2);
        tw_xy place = cell_place(cell), half = {CELL_M / 2, CELL_M / 2};
        if (blocked[cell]) {
            scenery_add_box(&world, "wall",
                            (tw_box){tw_xy_sub(place, half), tw_xy_add(place, half)});
        }
    }
    tw_airspace airspace = scenery_airspace(&world);
    double heights[CELLS];
    for (int cell = 0; cell < CELLS; cell++) {
        heights[cell] = CRUISE_AGL_M + tw_terrain_height_m(airspace.terrain,
                                                           scenery_place(&world, cell_place(cell)));
    }
    const tw_stop stops[] = {scenery_stop(&world, cell_place(from), CRUISE_AGL_M),
                             scenery_stop(&world, cell_place(to), CRUISE_AGL_M)};
    tw_flight flight = scenery_flight(&world, SCENERY_ROTOR, stops, 2);
    flight.planner = &tw_terrain_dijkstra_planner;
    flight.planner_options = &(tw_terrain_dijkstra_options){weight, CELL_M, 1e6, false};
    tw_route_settings settings = {.airspace = &airspace, .rules = SCENERY_RULES};
    settings.rules.zone_m = 1;
    tw_route_result result;
    tw_error error;
    assert_true(tw_plan_flight(&flight, &settings, &world.arena, &result, &error));

    double expected = slow_cost(blocked, heights, weight, from, to);
    assert_int_equal(result.outcome.reason, isinf(expected) ? TW_UNREACHABLE : TW_FOUND);
    if (isfinite(expected)) {
        assert_near(result.stats.cost / expected, 1, 1e-4);
    }
    scenery_free(&world);
}

static void dijkstra_matches_a_slow_search(void **state) {
    (void)state;
    tw_random random = {1};
    for (int map = 0; map < 24; map++) {
        check_random_map(&random, (double[]){0, 0.2, 2}[map % 3]);
    }
}

static tw_state random_state(tw_random *random) {
    double x = tw_random_between(random, 0, 3000), y = tw_random_between(random, 0, 3000);
    double yaw = tw_random_between(random, -M_PI, M_PI);
    return (tw_state){{x, y, yaw}, tw_random_between(random, 0, 200), 0};
}

static void a_tree_finds_the_neighbours_that_a_full_scan_does(void **state) {
    (void)state;
    tw_arena arena = {0};
    tw_random random = {2};
    tw_tree tree = {.limits = {80, 0.1, 0.2}, .arena = &arena};
    for (int i = 0; i < 400; i++) {
        assert_true(tw_tree_add(&tree, &(tw_tree_node){.state = random_state(&random)}));
    }
    for (int query = 0; query < 100; query++) {
        tw_state probe = random_state(&random);
        tw_neighbourhood kind = query % 2 ? TW_PARENTS : TW_CHILDREN;
        tw_neighbours found;
        tw_tree_neighbours(&tree, &probe, kind, 10, INFINITY, &found);
        size_t within = 0;
        for (size_t i = 0; i < tree.count; i++) {
            const tw_state *node = &tree.items[i].state;
            within += (kind == TW_PARENTS ? tw_steer_length_m(&tree.limits, node, &probe)
                                          : tw_steer_length_m(&tree.limits, &probe, node)) <=
                      found.items[9].distance_m;
        }
        assert_int_equal(within, 10);
        assert_true(kind == TW_CHILDREN || tw_tree_nearest(&tree, &probe) == found.items[0].node);
    }
    tw_arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_game_reproduces_the_published_table),
        cmocka_unit_test(dijkstra_matches_a_slow_search),
        cmocka_unit_test(a_tree_finds_the_neighbours_that_a_full_scan_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
