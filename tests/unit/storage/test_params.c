#include <math.h>
#include <string.h>

#include "storage/params.h"
#include "storage/uuid.h"
#include "tests/unit/support/check.h"

static int64_t wire_value(tw_param param) {
    uint64_t bits = 0;
    for (size_t i = 0; i < sizeof param.small; i++) {
        bits = bits << 8 | param.small[i];
    }
    return (int64_t)bits;
}

static void times_count_microseconds_from_2000(void **state) {
    (void)state;
    assert_int_equal(wire_value(tw_param_time(946684801.5)), 1500000);
    assert_true(tw_time_from_wire(-1500000) == 946684798.5);
    assert_true(tw_param_time(NAN).null);
}

static void times_out_of_range_become_infinite(void **state) {
    (void)state;
    const double far_s[] = {INFINITY, 1e300, 1e13};
    for (size_t i = 0; i < sizeof far_s / sizeof *far_s; i++) {
        assert_true(tw_time_from_wire(wire_value(tw_param_time(far_s[i]))) == INFINITY);
        assert_true(tw_time_from_wire(wire_value(tw_param_time(-far_s[i]))) == -INFINITY);
    }
}

// The expected bytes are what `SELECT array_send(ARRAY['ab', NULL, ''])` gives, but for the flag
// that tells of nulls, which the server does not read.
static void an_array_has_the_binary_form(void **state) {
    (void)state;
    static const char EXPECTED[] = "\0\0\0\1\0\0\0\0\0\0\0\31\0\0\0\3\0\0\0\1"
                                   "\0\0\0\2ab\377\377\377\377\0\0\0\0";
    tw_arena arena = {0};
    tw_array array = {.arena = &arena};
    tw_array_add(&array, tw_param_text("ab"));
    tw_array_add(&array, tw_param_text(NULL));
    tw_array_add(&array, tw_param_text(""));
    tw_param param = tw_param_array(&array, tw_param_text(""));
    assert_int_equal(param.size, sizeof EXPECTED - 1);
    assert_memory_equal(param.data, EXPECTED, param.size);
    tw_arena_free(&arena);
}

static void a_parameter_is_whole_or_failed(void **state) {
    (void)state;
    enum {
        POINTS = 20,
        WKB_BYTES = 9 + POINTS * sizeof(double[4]),
        ARRAY_BYTES = 20 + 2 * (4 + WKB_BYTES),
    };
    tw_point points[POINTS] = {0};
    tw_plan plan = {.points = points, .count = POINTS};
    bool failed = true;
    for (size_t limit = 1; failed; limit += 50) {
        tw_arena arena = {.limit_bytes = limit};
        tw_array array = {.arena = &arena};
        tw_array_add(&array, tw_param_path(&arena, &plan));
        tw_array_add(&array, tw_param_path(&arena, &plan));
        tw_param param = tw_param_array(&array, tw_param_bytes(NULL, 0));
        failed = param.failed;
        assert_true(failed || param.size == ARRAY_BYTES);
        tw_arena_free(&arena);
    }
}

static void uuids_are_recognised(void **state) {
    (void)state;
    tw_uuid first = tw_uuid_new(), second = tw_uuid_new();
    assert_true(tw_is_uuid(first.text));
    assert_int_equal(first.text[14], '7');
    assert_string_not_equal(first.text, second.text);
    assert_false(tw_is_uuid(""));
    assert_false(tw_is_uuid("01a28b6a-4a18-7c97-9e3d-0101c5ce268g"));
    assert_false(tw_is_uuid("01a28b6a44a18-7c97-9e3d-0101c5ce2685"));
    assert_false(tw_is_uuid("01a28b6a-4a18-7c97-9e3d-0101c5ce26855"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(times_count_microseconds_from_2000),
        cmocka_unit_test(times_out_of_range_become_infinite),
        cmocka_unit_test(an_array_has_the_binary_form),
        cmocka_unit_test(a_parameter_is_whole_or_failed),
        cmocka_unit_test(uuids_are_recognised),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
