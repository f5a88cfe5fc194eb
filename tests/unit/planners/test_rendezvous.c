#include "planners/base/random.h"
#include "planners/rendezvous/milp.h"
#include "planners/rendezvous/rendezvous.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static void needs_solver(void) {
    if (!tw_milp_available) {
        skip();
    }
}

// The least x of 0 to 100 that lies in none of some intervals, against a scan.
static void disjunctions_give_the_true_minimum(void **state) {
    (void)state;
    needs_solver();
    enum {
        GAPS = 7
    };
    tw_random random = {1};
    for (int trial = 0; trial < 50; trial++) {
        tw_arena arena = {0};
        tw_milp milp = {.arena = &arena};
        tw_linear x =
            tw_linear_plus((tw_linear){0}, 1, tw_milp_add_variable(&milp, (tw_range){0, 100}, 1));
        tw_range gaps[GAPS];
        for (int i = 0; i < GAPS; i++) {
            gaps[i].low = tw_random_between(&random, -20, 70);
            gaps[i].high = gaps[i].low + tw_random_between(&random, 5, 50);
            tw_milp_alternative sides[] = {{{{x, gaps[i].low}}, 1, i % 2},
                                           {{{tw_linear_negated(x), -gaps[i].high}}, 1, 0.5}};
            tw_milp_either(&milp, sides, 2);
        }
        double least = 0;
        for (int i = 0; i < GAPS * GAPS; i++) {
            tw_range gap = gaps[i % GAPS];
            least = least > gap.low && least < gap.high ? gap.high : least;
        }
        const double *values;
        tw_error error;
        assert_true(tw_milp_solve(&milp, 1000, &values, &error));
        assert_near(values ? values[0] : 101, least > 100 ? 101 : least, 1e-6);
        tw_arena_free(&arena);
    }
}

static tw_fault_kind wake_fault(scenery *world, tw_xyz from, tw_xyz to, tw_xy wind_mps) {
    tw_plan ahead = scenery_plan(world, (tw_xyzt[]){{0, 0, 100, 0}, {200, 0, 100, 10}}, 2);
    tw_plan behind = scenery_plan(world, (tw_xyzt[]){tw_xyz_at(from, 0), tw_xyz_at(to, 10)}, 2);
    tw_fault fault = {0};
    tw_verify_wake(&behind, &ahead, (tw_wake){30, 6, 4}, wind_mps, &fault);
    return fault.kind;
}

static void a_wake_is_found_between_points_and_follows_the_air(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46, 8});
    const tw_xy calm = {0}, crosswind = {0, 10};
    assert_true(wake_fault(&world, (tw_xyz){-29, 300, 100}, (tw_xyz){171, -300, 100}, calm));
    assert_false(wake_fault(&world, (tw_xyz){-31, 300, 100}, (tw_xyz){169, -300, 100}, calm));
    assert_false(wake_fault(&world, (tw_xyz){1, 300, 100}, (tw_xyz){201, -300, 100}, calm));
    assert_false(wake_fault(&world, (tw_xyz){-20, 0, 102.1}, (tw_xyz){180, 0, 102.1}, calm));
    assert_false(wake_fault(&world, (tw_xyz){-20, 10, 100}, (tw_xyz){180, 10, 100}, calm));
    assert_true(wake_fault(&world, (tw_xyz){-20, 10, 100}, (tw_xyz){180, 10, 100}, crosswind));
    scenery_free(&world);
}

static void a_slot_is_missed_by_place_or_by_speed(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46, 8});
    tw_plan leader = scenery_plan(&world, (tw_xyzt[]){{0, 0, 100, 0}, {0, 200, 100, 10}}, 2);
    const struct {
        double start_y, end_x;
        bool sound;
    } cases[] = {{-30, 20, true}, {-30, 22.5, false}, {-34, 20, true}, {-36, 20, false}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        tw_xyzt points[] = {{20, cases[i].start_y, 105, 0}, {cases[i].end_x, 170, 105, 10}};
        tw_plan plan = scenery_plan(&world, points, 2);
        tw_fault fault = {0};
        tw_verify_slot(&plan, &leader, (tw_slot){-30, 20, 5}, &fault);
        assert_int_equal(fault.kind == TW_FAULT_NONE, cases[i].sound);
    }
    scenery_free(&world);
}

static void memory_may_run_out_at_any_point(void **state) {
    (void)state;
    needs_solver();
    scenery world = scenery_at((tw_geo){46, 8});
    scenery_add_box(&world, "hangar", (tw_box){{100, 150}, {250, 250}});
    tw_follower follower = {
        SCENERY_WING, scenery_stop(&world, (tw_xy){100, 500}, 80), {-30, -30, 0}};
    follower.vehicle.id = "follower";
    tw_rendezvous request = {.leader = SCENERY_WING,
                             .leader_start = scenery_stop(&world, (tw_xy){0, 0}, 100),
                             .followers = &follower,
                             .follower_count = 1,
                             .depart_s = SCENERY_NOON_S,
                             .separation = {20, 10},
                             .wake = {30, 6, 4},
                             .horizon_steps = TW_DEFAULT_HORIZON_STEPS};
    request.leader_start.heading_deg = 90;
    tw_airspace airspace = scenery_airspace(&world);
    tw_route_settings settings = {.airspace = &airspace, .rules = SCENERY_RULES};
    bool planned = false;
    for (size_t limit_bytes = 10000; !planned; limit_bytes += limit_bytes / 3) {
        tw_arena arena = {.limit_bytes = limit_bytes};
        tw_rendezvous_result result;
        tw_error error;
        planned = tw_plan_rendezvous(&request, &settings, &arena, &result, &error);
        assert_true(planned ? result.outcome.reason == TW_FOUND : error.kind == TW_ERROR_NO_MEMORY);
        assert_true(!planned || result.members[1].margins.zone_m < 60);
        tw_arena_free(&arena);
    }
    scenery_free(&world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(disjunctions_give_the_true_minimum),
        cmocka_unit_test(a_wake_is_found_between_points_and_follows_the_air),
        cmocka_unit_test(a_slot_is_missed_by_place_or_by_speed),
        cmocka_unit_test(memory_may_run_out_at_any_point),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
