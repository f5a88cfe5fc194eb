#include <math.h>
#include <string.h>

#include "api/formats/text.h"
#include "tests/unit/support/check.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static void every_encoding_gives_the_same_text(void **state) {
    (void)state;
    static const struct {
        const char *data;
        size_t size;
        bool legacy;
    } FILES[] = {{BYTES("Z\xC3\xBC\xE2\x82\xAC"), false},
                 {BYTES("\xEF\xBB\xBFZ\xC3\xBC\xE2\x82\xAC"), false},
                 {BYTES("\xFF\xFEZ\0\xFC\0\xAC\x20"), false},
                 {BYTES("\xFE\xFF\0Z\0\xFC\x20\xAC"), false},
                 {BYTES("Z\0\xFC\0\xAC\x20"), false},
                 {BYTES("\0Z\0\xFC\x20\xAC"), false},
                 {BYTES("\xFF\xFE\0\0Z\0\0\0\xFC\0\0\0\xAC\x20\0\0"), false},
                 {BYTES("Z\xFC\x80"), true},
                 {BYTES("Z\xC3\xBC\x80\x1A"), true}};
    for (size_t i = 0; i < sizeof FILES / sizeof *FILES; i++) {
        tw_arena arena = {0};
        tw_text text;
        tw_error error;
        assert_true(tw_text_decode(FILES[i].data, FILES[i].size, &arena, &text, &error));
        assert_string_equal(text.chars, "Zü€");
        assert_int_equal(text.size, strlen("Zü€"));
        assert_int_equal(text.legacy, FILES[i].legacy);
        tw_arena_free(&arena);
    }
}

static void surrogates_must_come_in_pairs(void **state) {
    (void)state;
    tw_arena arena = {0};
    tw_text text;
    tw_error error;
    assert_true(tw_text_decode(BYTES("\xFF\xFE\x3D\xD8\x81\xDE"), &arena, &text, &error));
    assert_string_equal(text.chars, "\U0001F681");
    assert_false(tw_text_decode(BYTES("\xFF\xFE\n\0\x3D\xD8x\0"), &arena, &text, &error));
    assert_string_equal(error.message, "line 2 is not text: it holds broken Unicode");
    assert_false(tw_text_decode(BYTES("ab\0c"), &arena, &text, &error));
    assert_string_equal(error.message, "line 1 is not text: it holds a NUL byte");
    tw_arena_free(&arena);
}

static void lines_end_in_any_way(void **state) {
    (void)state;
    char text[] = " a b \r\n\r\xC2\xA0"
                  "c\xC2\xA0\nd",
         *rest = text;
    assert_string_equal(tw_text_next_line(&rest), "a b");
    assert_string_equal(tw_text_next_line(&rest), "");
    assert_string_equal(tw_text_next_line(&rest), "c");
    assert_string_equal(tw_text_next_line(&rest), "d");
    assert_null(tw_text_next_line(&rest));
}

static void only_finite_decimals_are_numbers(void **state) {
    (void)state;
    double value;
    const char *at = " -1.5e2ft";
    assert_true(tw_text_take_number(&at, &value));
    assert_near(value, -150, 0);
    assert_string_equal(at, "ft");
    static const char *const OTHERS[] = {"", ".", "-", "inf", "nan", "0x10", "1e999"};
    for (size_t i = 0; i < sizeof OTHERS / sizeof *OTHERS; i++) {
        at = OTHERS[i];
        assert_false(tw_text_take_number(&at, &value));
        assert_ptr_equal(at, OTHERS[i]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_encoding_gives_the_same_text),
                                       cmocka_unit_test(surrogates_must_come_in_pairs),
                                       cmocka_unit_test(lines_end_in_any_way),
                                       cmocka_unit_test(only_finite_decimals_are_numbers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
