// A short run of the depot simulation. tests/bench/depots.c runs it at full size.
#include "tests/unit/support/check.h"

#include "tests/depots/depots.h"

static depot_results simulate(depot_setup setup) {
    setup.seed = 1;
    setup.verbose = !setup.unsupervised;
    depot_results results;
    tw_error error = {0};
    if (!simulate_depots(&setup, &results, &error)) {
        fail_msg("%s", error.message);
    }
    return results;
}

static void obedient_aircraft_are_kept_clear_of_those_that_are_not(void **state) {
    (void)state;
    depot_results results = simulate((depot_setup){.aircraft = 50, .duration_s = 1200});
    assert_between((double)results.trips, 90, 200);
    assert_between((double)results.revisions, 20, 400);
    assert_between(results.closest_share, 0.5, 2);
    assert_int_equal(results.waits_for_ground, 0);
    assert_between((double)results.most_lag_revisions, 1, 2);
    assert_int_equal(results.planner_failures, 0);
}

static void without_reports_the_judge_finds_near_misses(void **state) {
    (void)state;
    depot_setup setup = {.aircraft = 50, .duration_s = 1200, .unsupervised = true};
    assert_true(simulate(setup).near_misses > 0);
}

static void a_surprise_at_the_worst_moment_is_no_near_miss(void **state) {
    (void)state;
    depot_setup setup = {.aircraft = 30, .duration_s = 500, .surprises = true};
    depot_results results = simulate(setup);
    setup.unsupervised = true;
    depot_results unsupervised = simulate(setup);
    for (size_t kind = 0; kind < SURPRISES; kind++) {
        assert_true(results.surprises[kind].played > 0);
        assert_int_equal(results.surprises[kind].near_misses, 0);
        assert_true(unsupervised.surprises[kind].near_misses > 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(obedient_aircraft_are_kept_clear_of_those_that_are_not),
        cmocka_unit_test(a_surprise_at_the_worst_moment_is_no_near_miss),
        cmocka_unit_test(without_reports_the_judge_finds_near_misses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
