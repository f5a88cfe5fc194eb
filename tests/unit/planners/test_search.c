#include "tests/unit/support/check.h"

#include "planners/route/route.h"
#include "planners/search/search.h"
#include "tests/unit/support/scenery.h"

// From 100 m, a field of view of 90 degrees and no overlap put lines 200 m apart.
static const tw_xy ELL[] = {{0, 0}, {2000, 0}, {2000, 400}, {400, 400}, {400, 1000}, {0, 1000}};
enum {
    CORNERS = sizeof ELL / sizeof *ELL
};

typedef struct {
    scenery world;
    tw_geo corners[CORNERS];
    tw_ring outline;
    tw_search search;
    tw_stop start;
    tw_flight flight;
    tw_airspace airspace;
    tw_route_settings settings;
} field;

static void open_field(field *test, tw_xy start) {
    test->world = scenery_at((tw_geo){-17, 179.999});
    for (size_t i = 0; i < CORNERS; i++) {
        test->corners[i] = scenery_place(&test->world, ELL[i]);
    }
    test->outline = (tw_ring){test->corners, CORNERS};
    test->search = (tw_search){.rings = &test->outline,
                               .ring_count = 1,
                               .part = {0, 1},
                               .altitude = {100, true},
                               .camera_fov_deg = 90,
                               .approach = scenery_place(&test->world, (tw_xy){-100, -100}),
                               .transit = &tw_auto_planner};
    test->start = scenery_stop(&test->world, start, 100);
    test->flight = scenery_flight(&test->world, SCENERY_ROTOR, &test->start, 1);
    test->flight.open_ended = true;
    test->flight.planner = &tw_search_planner;
    test->flight.planner_options = &test->search;
    scenery_add_circle(&test->world, "mast", (tw_xy){1000, 100}, 20);
    test->airspace = scenery_airspace(&test->world);
    test->settings = (tw_route_settings){.airspace = &test->airspace, .rules = SCENERY_RULES};
}

// Release 0.1.0 flew rows along the long axis from y = 100 up, and listed no stretches. This is the
// rest of such a plan, from half way back along its second row.
static void a_plan_that_lists_no_stretches_is_resumed_from_its_path(void **state) {
    (void)state;
    field test;
    open_field(&test, (tw_xy){1200, 300});
    test.search.has_axis = true;
    test.search.axis_deg = 90;
    const tw_xyzt rest[] = {{1200, 300, 100, 0},  {0, 300, 100, 100},   {0, 500, 100, 120},
                            {400, 500, 100, 160}, {400, 700, 100, 180}, {0, 700, 100, 220},
                            {0, 900, 100, 240},   {400, 900, 100, 280}};
    tw_plan previous = scenery_plan(&test.world, rest, sizeof rest / sizeof *rest);
    test.settings.previous = &previous;
    tw_route_result result;
    tw_error error;
    assert_true(tw_plan_flight(&test.flight, &test.settings, &test.world.arena, &result, &error));
    assert_int_equal(result.outcome.reason, TW_FOUND);
    const tw_search_summary *summary = result.stats.report;
    // Each line runs on for 24 m at both ends.
    assert_near(summary->resumed_at_m, 2000 + 800 + 3 * 24, 3);
    assert_int_equal(summary->stretches.count, 4);
    for (size_t i = 0; i < summary->stretches.count; i++) {
        assert_near(scenery_point(&test.world, summary->stretches.items[i].to).y,
                    300 + 200 * (double)i, 0.1);
    }
    assert_near(scenery_point(&test.world, summary->stretches.items->from).x, 1200, 0.1);
    scenery_free(&test.world);
}

static void running_out_of_memory_is_an_error_and_never_a_poorer_plan(void **state) {
    (void)state;
    field test;
    open_field(&test, (tw_xy){-100, -100});
    tw_route_result whole, result;
    tw_error error;
    assert_true(tw_plan_flight(&test.flight, &test.settings, &test.world.arena, &whole, &error));
    bool planned = false;
    size_t failures = 0;
    for (size_t limit = 1000; !planned; limit += limit / 10) {
        tw_arena arena = {.limit_bytes = limit};
        planned = tw_plan_flight(&test.flight, &test.settings, &arena, &result, &error);
        failures += !planned;
        assert_true(planned ? result.plan.length_m == whole.plan.length_m
                            : error.kind == TW_ERROR_NO_MEMORY);
        tw_arena_free(&arena);
    }
    assert_true(failures > 0);
    scenery_free(&test.world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_plan_that_lists_no_stretches_is_resumed_from_its_path),
        cmocka_unit_test(running_out_of_memory_is_an_error_and_never_a_poorer_plan),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
