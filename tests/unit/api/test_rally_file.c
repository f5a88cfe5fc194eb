#include <string.h>

#include "api/formats/rally_file.h"
#include "tests/unit/support/check.h"

static bool read_text(const char *text, tw_arena *arena, tw_rally_points *points, tw_error *error) {
    return tw_rally_file_read(&(tw_file){"", text, strlen(text)}, arena, points, error);
}

static void each_format_gives_the_same_point(void **state) {
    (void)state;
    static const char *const FILES[] = {
        "#saved by a ground station\r\nRALLY\t47.5\t8.25\t90\t40\t0\t0\r\n",
        "QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 400 1\n1 0 3 5100 0 0 0 0 47.5 8.25 90 1\n",
        "{\"fileType\": \"Plan\", \"rallyPoints\": {\"points\": [[47.5, 8.25, 90]]}}"};
    for (size_t i = 0; i < sizeof FILES / sizeof *FILES; i++) {
        tw_arena arena = {0};
        tw_rally_points points;
        tw_error error;
        assert_true(read_text(FILES[i], &arena, &points, &error));
        assert_int_equal(points.count, 1);
        tw_rally_point point = points.items[0];
        assert_true(point.place.lat == 47.5 && point.place.lon == 8.25 && point.alt_m == 90);
        assert_int_equal(point.alt_ref, TW_RALLY_ABOVE_HOME);
        tw_arena_free(&arena);
    }
}

static void a_fault_is_named(void **state) {
    (void)state;
    static const char *const CASES[][2] = {
        {"RALLY 47.5 8.25 90\nRALLY 47,5 8,25 90\n", "line 2"},
        {"RALLY 147.5 8.25 90\n", "latitude"},
        {"QGC WPL 110\n0 0 1 5100 0 0 0 0 47.5 8.25 90 1\n", "frame 1"},
        {"{\"fileType\": \"Plan\"}", "no rally points"}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        tw_arena arena = {0};
        tw_rally_points points;
        tw_error error;
        assert_false(read_text(CASES[i][0], &arena, &points, &error));
        assert_non_null(strstr(error.message, CASES[i][1]));
        tw_arena_free(&arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_format_gives_the_same_point),
                                       cmocka_unit_test(a_fault_is_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
