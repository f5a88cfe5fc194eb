// A short run of the depot simulation. tests/bench/depots.c runs it at full size.
#include "tests/unit/support/check.h"

#include "tests/depots/depots.h"

static depot_results simulate(bool unsupervised) {
    depot_setup setup = {.seed = 1,
                         .aircraft = 50,
                         .duration_s = 1200,
                         .unsupervised = unsupervised,
                         .verbose = !unsupervised};
    depot_results results;
    tw_error error = {0};
    if (!simulate_depots(&setup, &results, &error)) {
        fail_msg("%s", error.message);
    }
    return results;
}

static void obedient_aircraft_are_kept_clear_of_those_that_are_not(void **state) {
    (void)state;
    depot_results results = simulate(false);
    assert_between((double)results.trips, 90, 200);
    assert_between((double)results.revisions, 20, 400);
    assert_between(results.closest_share, 0.5, 2);
    assert_int_equal(results.waits_for_ground, 0);
    assert_between((double)results.most_lag_revisions, 1, 2);
    assert_int_equal(results.planner_failures, 0);
}

static void without_reports_the_judge_finds_near_misses(void **state) {
    (void)state;
    assert_true(simulate(true).near_misses > 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(obedient_aircraft_are_kept_clear_of_those_that_are_not),
        cmocka_unit_test(without_reports_the_judge_finds_near_misses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
