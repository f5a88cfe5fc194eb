#include "tests/unit/support/check.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/formats/json.h"
#include "api/rfc3339.h"
#include "planners/base/random.h"
#include "talweg/v1/requests.pb-c.h"

static tw_arena arena;

static int free_arena(void **state) {
    (void)state;
    tw_arena_free(&arena);
    arena.limit_bytes = 0;
    return 0;
}

static Talweg__V1__JobRequest *read_request(const char *text, tw_error *error) {
    return tw_json_read(&arena, &talweg__v1__job_request__descriptor, text, strlen(text), error);
}

static const char *written(const void *message) {
    tw_buffer out = {.arena = &arena};
    tw_json_write(&out, message);
    assert_false(out.failed);
    return out.data;
}

static const char request_text[] =
    "{\"kind\": \"route\", \"seed\": 7.0, \"planner\": \"RRT_Star\", \"separation\": null,"
    " \"flights\": [{\"vehicle\": {\"id\": \"\\u00e9\\\"\", \"type\": \"fixed_wing\"},"
    " \"priority\": -3, \"start\": {\"lat\": 0, \"alt_ref\": \"agl\"},"
    " \"depart_at\": \"2030-06-01T14:00:00.25+02:00\"}]}";

static void reads_a_request(void **state) {
    (void)state;
    tw_error error;
    const Talweg__V1__JobRequest *request = read_request(request_text, &error);
    assert_non_null(request);
    assert_int_equal(request->planner, TALWEG__V1__PLANNER_NAME__PLANNER_NAME_RRT_STAR);
    assert_int_equal(request->seed, 7);
    assert_null(request->separation);
    const Talweg__V1__FlightRequest *flight = request->flights[0];
    assert_string_equal(flight->vehicle->id, "é\"");
    assert_int_equal(flight->priority, -3);
    assert_true(TW_HAS(flight->start, lat));
    assert_false(TW_HAS(flight->start, lon));
    assert_int_equal(flight->depart_at->seconds, 1906545600);
    assert_int_equal(flight->depart_at->nanos, 250000000);

    const char *once = written(request);
    assert_string_equal(written(read_request(once, &error)), once);
}

static void refuses_by_name(void **state) {
    (void)state;
    static const struct {
        const char *text, *code, *field, *says;
    } cases[] = {
        {"", "invalid_json", "", "nothing"},
        {"{\"zones\": [{},\n {\"id\": }]}", "invalid_json", "zones[1].id", "line 2, column 9"},
        {"{\"a\": \"Z\\uü\"}", "invalid_json", "a", "Z\\u?"},
        {"{} {}", "invalid_json", "", "line 1"},
        {"{\"seed\": NaN}", "invalid_json", "seed", "line 1"},
        {"{\"flat_terrain_m\": 1e999}", "invalid_json", "flat_terrain_m", "overflow"},
        {"{\"zones\": [{\"id\": \"a\\u0000\"}]}", "invalid_json", "zones[0].id", "\\u0000"},
        {"{\"flights\": [{\"via\": [{}, {\"lat\": 1, \"lon\": 2, \"lat\": 3}]}]}",
         "duplicate_field", "flights[0].via[1].lat", "twice"},
        {"{\"clearance\": {\"max_agl\": null}}", "unknown_field", "clearance.max_agl", "max_agl_m"},
        {"[]", "invalid_argument", "", "expected an object, got a list"},
        {"{\"flights\": {}}", "invalid_argument", "flights", "expected a list"},
        {"{\"flights\": [null]}", "invalid_argument", "flights[0]", "got null"},
        {"{\"flat_terrain_m\": \"5 m\"}", "invalid_argument", "flat_terrain_m",
         "the string \"5 m\""},
        {"{\"flat_terrain_m\": \"NaN\"}", "invalid_argument", "flat_terrain_m", "the string"},
        {"{\"flat_terrain_m\": \"1e999\"}", "invalid_argument", "flat_terrain_m", "the string"},
        {"{\"flat_terrain_m\": \"\"}", "invalid_argument", "flat_terrain_m", "the string"},
        {"{\"flatTerrainM\": 1, \"flat_terrain_m\": 2}", "duplicate_field", "flat_terrain_m",
         "twice"},
        {"{\"flatTerrain_m\": 1}", "unknown_field", "flatTerrain_m", "flat_terrain_m"},
        {"{\"seed\": \"1.5\"}", "invalid_argument", "seed", "whole number"},
        {"{\"seed\": -1}", "invalid_argument", "seed", "from 0 to 4294967295"},
        {"{\"seed\": 4294967296}", "invalid_argument", "seed", "whole number"},
        {"{\"seed\": 1.5}", "invalid_argument", "seed", "whole number"},
        {"{\"commit\": 1}", "invalid_argument", "commit", "true or false"},
        {"{\"kind\": \"unspecified\"}", "invalid_argument", "kind", "one of route, search"},
        {"{\"kind\": 99}", "invalid_argument", "kind", "got a number"},
        {"{\"flights\": [{\"depart_at\": \"noon\"}]}", "invalid_argument", "flights[0].depart_at",
         "RFC 3339"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        tw_error error;
        assert_null(read_request(cases[i].text, &error));
        assert_string_equal(error.field, cases[i].field);
        assert_string_equal(error.code, cases[i].code);
        if (!strstr(error.message, cases[i].says)) {
            fail_msg("%s gave: %s", cases[i].text, error.message);
        }
    }
}

static json_t *parse_nested(size_t depth, tw_error *error) {
    char *text = tw_arena_alloc(&arena, 2 * depth, 1);
    memset(text, '[', depth);
    memset(text + depth, ']', depth);
    return tw_json_parse(text, 2 * depth, error);
}

static void limits_depth_and_memory(void **state) {
    (void)state;
    tw_error error;
    json_t *deepest = parse_nested(TW_JSON_MAX_DEPTH, &error);
    assert_non_null(deepest);
    json_decref(deepest);
    assert_null(parse_nested(TW_JSON_MAX_DEPTH + 1, &error));
    assert_string_equal(error.code, "too_deep");

    tw_buffer many = {.arena = &arena};
    tw_buffer_text(&many, "[{}");
    for (int i = 0; i < 1000000; i++) {
        tw_buffer_text(&many, ",{}");
    }
    tw_buffer_text(&many, "]");
    assert_null(tw_json_parse(many.data, many.size, &error));
    assert_int_equal(error.kind, TW_ERROR_TOO_LARGE);
}

static void survives_each_failed_allocation(void **state) {
    (void)state;
    tw_error error;
    for (arena.limit_bytes = 1; !read_request(request_text, &error); arena.limit_bytes += 16) {
        assert_int_equal(error.kind, TW_ERROR_NO_MEMORY);
        tw_arena_free(&arena);
    }
    assert_true(arena.limit_bytes > 100);
}

static void writes_by_the_conventions(void **state) {
    (void)state;
    Talweg__V1__Point point = TALWEG__V1__POINT__INIT;
    point.lat = 46.8;
    point.lon = -1e-9;
    point.alt_m = 2210.5126;
    point.heading_deg = NAN;
    assert_string_equal(written(&point),
                        "{\"t_s\":0,\"lat\":46.80000000,\"lon\":0.00000000,\"alt_m\":2210.513}");

    Talweg__V1__Reason reason = TALWEG__V1__REASON__INIT;
    assert_string_equal(written(&reason), "{\"remedies\":[]}");
    reason.code = TALWEG__V1__REASON_CODE__REASON_CODE_NO_TERRAIN;
    reason.message = "a\"\\\n\xff\xed\xa0\x80é";
    assert_string_equal(written(&reason), "{\"code\":\"no_terrain\",\"message\":"
                                          "\"a\\\"\\\\\\u000a\\ufffd\\ufffd\\ufffd\\ufffdé\","
                                          "\"remedies\":[]}");
}

static void writes_numbers_as_printf_does(void **state) {
    (void)state;
    tw_random random = {1};
    for (int i = 0; i < 20000; i++) {
        int decimals = i % 10;
        double value = tw_random_between(&random, 1, 10) * pow(i % 3 ? 10 : -10, i % 4);
        char expected[64];
        snprintf(expected, sizeof expected, "%.*f", decimals, value);
        tw_buffer fixed = {.arena = &arena}, trimmed = {.arena = &arena};
        tw_buffer_fixed(&fixed, value, decimals);
        tw_buffer_trimmed(&trimmed, value, decimals);
        assert_near(strtod(fixed.data, NULL), value, 0.501 * pow(10, -decimals));
        assert_int_equal(fixed.size, strlen(expected));
        assert_true(strtod(trimmed.data, NULL) == strtod(fixed.data, NULL));
    }
    tw_buffer huge = {.arena = &arena};
    tw_buffer_trimmed(&huge, -1e20, 3);
    assert_string_equal(huge.data, "-100000000000000000000");
}

static void reads_and_writes_times(void **state) {
    (void)state;
    static const char *const same[][2] = {
        {"1970-01-01T00:00:00Z", "1970-01-01T00:00:00Z"},
        {"2024-02-29t23:30:00.5-01:00", "2024-03-01T00:30:00.500Z"},
        {"1969-12-31 23:59:59.1234567891z", "1969-12-31T23:59:59.123456789Z"},
        {"2016-12-31T23:59:60Z", "2017-01-01T00:00:00Z"},
    };
    static const char *const wrong[] = {
        "2023-02-29T00:00:00Z", "2030-06-01T12:00:00",   "2030-06-01T24:00:00Z",
        "2030-00-01T12:00:00Z", "2030-06-01T12:00:00.Z", "2030-06-01T12:00:00Z ",
        "0000-01-01T00:00:00Z", "2030-06-01T12:00Z",     "2030-06-01",
    };
    Google__Protobuf__Timestamp time = GOOGLE__PROTOBUF__TIMESTAMP__INIT;
    for (size_t i = 0; i < sizeof same / sizeof *same; i++) {
        tw_buffer out = {.arena = &arena};
        assert_true(tw_rfc3339_read(same[i][0], &time));
        tw_rfc3339_write(&out, &time);
        assert_string_equal(out.data, same[i][1]);
    }
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) {
        assert_false(tw_rfc3339_read(wrong[i], &time));
    }
}

static void sets_fields_from_text(void **state) {
    (void)state;
    tw_error error;
    Talweg__V1__JobRequest request = TALWEG__V1__JOB_REQUEST__INIT;
    assert_true(tw_json_set(&arena, &request.base, "clearance.zone_m", "2.5", &error));
    assert_true(tw_json_set(&arena, &request.base, "commit", "true", &error));
    assert_true(request.commit && TW_GET(request.clearance, zone_m, 0) == 2.5);
    assert_false(tw_json_set(&arena, &request.base, "clearance.zone_m", "2.5m", &error));
    assert_string_equal(error.field, "clearance.zone_m");
    assert_false(tw_json_set(&arena, &request.base, "seed", "", &error));
    assert_false(tw_json_set(&arena, &request.base, "seed.more", "1", &error));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(reads_a_request, free_arena),
        cmocka_unit_test_teardown(refuses_by_name, free_arena),
        cmocka_unit_test_teardown(limits_depth_and_memory, free_arena),
        cmocka_unit_test_teardown(survives_each_failed_allocation, free_arena),
        cmocka_unit_test_teardown(writes_by_the_conventions, free_arena),
        cmocka_unit_test_teardown(writes_numbers_as_printf_does, free_arena),
        cmocka_unit_test_teardown(reads_and_writes_times, free_arena),
        cmocka_unit_test_teardown(sets_fields_from_text, free_arena),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
