// What the engine does when memory, terrain or time gives out, and where it says a job may fly.
#include <stdatomic.h>
#include <string.h>

#include "api/formats/json.h"
#include "service/engine/engine.h"
#include "service/engine/stopwatch.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

#define FLIGHT(start_lon, goal_lon)                                                                \
    "{\"vehicle\": {\"type\": \"fixed_wing\", \"speed_mps\": 20, \"turn_radius_m\": 80,"           \
    " \"max_climb_deg\": 8, \"max_descent_deg\": 8},"                                              \
    " \"start\": {\"lat\": 0, \"lon\": " #start_lon ", \"alt_m\": 90, \"alt_ref\": \"agl\"},"      \
    " \"goal\": {\"lat\": 0, \"lon\": " #goal_lon ", \"alt_m\": 90, \"alt_ref\": \"agl\"}}"
#define ROUND_A_ZONE                                                                               \
    "\"flights\": [" FLIGHT(                                                                       \
        0, 0.01) "],"                                                                              \
                 " \"zones\": [{\"circle\": {\"lat\": 0, \"lon\": 0.005, \"radius_m\": 90}}]"

static Talweg__V1__JobRequest *valid_request(tw_arena *arena, const char *json) {
    tw_error error;
    Talweg__V1__JobRequest *request =
        tw_json_read(arena, &talweg__v1__job_request__descriptor, json, strlen(json), &error);
    assert_non_null(request);
    assert_true(tw_job_validate(request, &error));
    return request;
}

static void a_lack_of_memory_is_never_taken_for_an_answer(void **state) {
    (void)state;
    const char *requests[] = {"{" ROUND_A_ZONE ", \"flat_terrain_m\": 0}",
                              "{" ROUND_A_ZONE ", \"flat_terrain_m\": 0, \"kind\": \"check\"}"};
    const Talweg__V1__JobState answers[] = {TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED,
                                            TALWEG__V1__JOB_STATE__JOB_STATE_NO_ROUTE};
    for (size_t i = 0; i < 2; i++) {
        tw_arena held = {0};
        Talweg__V1__JobRequest *request = valid_request(&held, requests[i]);
        Talweg__V1__JobState reached = TALWEG__V1__JOB_STATE__JOB_STATE_FAILED;
        for (size_t limit = 2048; reached == TALWEG__V1__JOB_STATE__JOB_STATE_FAILED;
             limit += limit / 16) {
            tw_arena arena = {.limit_bytes = limit};
            Talweg__V1__Job *job;
            tw_error error;
            assert_true(tw_job_run(request, &(tw_job_context){0}, &arena, &job, &error));
            reached = job->state;
            if (reached == TALWEG__V1__JOB_STATE__JOB_STATE_FAILED) {
                assert_int_equal(job->reason->code,
                                 TALWEG__V1__REASON_CODE__REASON_CODE_OUT_OF_MEMORY);
                assert_int_equal(job->n_plans, 0);
            }
            tw_arena_free(&arena);
        }
        assert_int_equal(reached, answers[i]);
        tw_arena_free(&held);
    }
}

static const tw_tile *fail_to_load(void *context, size_t index) {
    (void)context, (void)index;
    return NULL;
}

static void a_tile_that_will_not_load_is_not_unknown_ground(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){0, 0});
    scenery_add_tile(&world, (tw_box){{-500, -500}, {2000, 500}}, 1.0 / 1200, scenery_hills);
    tw_job_context context = {.airspace.terrain = tw_terrain_lazy(
                                  &world.arena, &world.tiles[0]->grid, 1, fail_to_load, NULL)};
    Talweg__V1__Job *job;
    tw_error error;
    assert_false(tw_job_run(valid_request(&world.arena, "{" ROUND_A_ZONE "}"), &context,
                            &world.arena, &job, &error));
    assert_int_equal(error.kind, TW_ERROR_UNAVAILABLE);
    scenery_free(&world);
}

static void a_region_takes_the_short_way_across_the_antimeridian(void **state) {
    (void)state;
    tw_arena arena = {0};
    Talweg__V1__JobRequest *request = valid_request(
        &arena, "{\"flights\": [" FLIGHT(-179.5, -179.4) ", " FLIGHT(179.4, 179.5) "]}");
    tw_job_region region;
    tw_error error;
    assert_true(tw_job_find_region(request, SCENERY_NOON_S, &region, &error));
    assert_between(region.bounds.west, 179, 179.4);
    assert_between(region.bounds.east, 180.6, 181);
    assert_near(region.from_s, SCENERY_NOON_S, 0);
    tw_arena_free(&arena);
}

static bool always(void *context) {
    (void)context;
    return true;
}

static void count_call(void *calls, size_t index) {
    ((atomic_int *)calls)[index]++;
}

static void a_stopwatch_adds_a_limit_and_threads_to_a_monitor(void **state) {
    (void)state;
    tw_stopwatch stopwatch;
    tw_stopwatch_start(&stopwatch, NULL, 0);
    assert_true(tw_should_stop(&stopwatch.monitor));
    tw_stopwatch_start(&stopwatch, &(tw_monitor){.should_stop = always}, INFINITY);
    assert_true(tw_should_stop(&stopwatch.monitor));
    tw_stopwatch_start(&stopwatch, NULL, INFINITY);
    assert_false(tw_should_stop(&stopwatch.monitor));

    static atomic_int calls[5000];
    tw_run_all(&stopwatch.monitor, count_call, calls, 5000);
    for (size_t i = 0; i < 5000; i++) {
        assert_int_equal(calls[i], 1);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lack_of_memory_is_never_taken_for_an_answer),
        cmocka_unit_test(a_tile_that_will_not_load_is_not_unknown_ground),
        cmocka_unit_test(a_region_takes_the_short_way_across_the_antimeridian),
        cmocka_unit_test(a_stopwatch_adds_a_limit_and_threads_to_a_monitor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
