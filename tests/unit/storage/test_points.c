#include <string.h>

#include "storage/points.h"
#include "tests/unit/support/check.h"

// A little-endian float64 whose six low bytes are zero, and the IEEE 754 values that are used here.
#define VALUE(high, next) 0, 0, 0, 0, 0, 0, next, high
#define ONE VALUE(0x3F, 0xF0)
#define TWO VALUE(0x40, 0x00)
#define THREE VALUE(0x40, 0x08)
#define FOUR VALUE(0x40, 0x10)
#define FIVE VALUE(0x40, 0x14)
#define MARK 'T', 'W', 'P', 'A', 'T', 'H', 0xFF, 0x7F

static void assert_reads_one_to_five(const uint8_t *bytes, size_t size) {
    tw_arena arena = {0};
    tw_error error;
    tw_point *points;
    size_t count;
    assert_true(tw_points_decode(bytes, size, &arena, &points, &count, &error));
    assert_int_equal(count, 1);
    assert_true(points->t_s == 1 && points->lat == 2 && points->lon == 3 && points->alt_m == 4 &&
                points->heading_deg == 5);
    tw_arena_free(&arena);
}

static void assert_refused(const uint8_t *bytes, size_t size, const char *why) {
    tw_arena arena = {0};
    tw_error error;
    tw_point *points;
    size_t count;
    assert_false(tw_points_decode(bytes, size, &arena, &points, &count, &error));
    assert_non_null(strstr(error.message, why));
    tw_arena_free(&arena);
}

static void points_without_a_header_are_read(void **state) {
    (void)state;
    const uint8_t bytes[] = {ONE, TWO, THREE, FOUR, FIVE};
    assert_reads_one_to_five(bytes, sizeof bytes);
}

static void fields_are_found_by_number_and_unknown_ones_are_skipped(void **state) {
    (void)state;
    const uint8_t bytes[] = {MARK, 1, 6, 5, 200, 4, 3, 2, 1, FIVE, ONE, FOUR, THREE, TWO, ONE};
    assert_reads_one_to_five(bytes, sizeof bytes);
}

static void points_come_back_exactly(void **state) {
    (void)state;
    static const tw_point given[] = {
        {.t_s = 0, .lat = -46.12345678, .lon = 179.99999999, .alt_m = -12.001, .heading_deg = 0.1},
        {.t_s = 86399.999, .lat = 1e-8, .lon = -180, .alt_m = 8848.86, .heading_deg = 359.999}};
    tw_arena arena = {0};
    tw_error error;
    tw_point *points;
    size_t size, count;
    const uint8_t *bytes = tw_points_encode(given, 2, &arena, &size);
    assert_true(tw_points_decode(bytes, size, &arena, &points, &count, &error));
    assert_int_equal(count, 2);
    assert_memory_equal(points, given, sizeof given);
    assert_true(tw_points_decode(NULL, 0, &arena, &points, &count, &error));
    assert_int_equal(count, 0);
    tw_arena_free(&arena);
}

static void damaged_and_later_data_are_refused(void **state) {
    (void)state;
    const uint8_t whole[] = {MARK, 1, 5, 1, 2, 3, 4, 5, ONE, TWO, THREE, FOUR, FIVE};
    const size_t header_size = 15;
    for (size_t size = 1; size < sizeof whole; size++) {
        if (size != header_size) {
            assert_refused(whole, size, "cannot be read");
        }
    }
    const uint8_t later[] = {MARK, 2}, no_height[] = {MARK, 1, 4, 1, 2, 3, 5};
    assert_refused(later, sizeof later, "later release");
    assert_refused(no_height, sizeof no_height, "lack");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(points_without_a_header_are_read),
        cmocka_unit_test(fields_are_found_by_number_and_unknown_ones_are_skipped),
        cmocka_unit_test(points_come_back_exactly),
        cmocka_unit_test(damaged_and_later_data_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
