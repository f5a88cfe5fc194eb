#include "planners/base/arena.h"
#include "tests/unit/support/check.h"

enum {
    PIECE_BYTES = 100000
};

static void scratch_arenas_share_one_budget(void **state) {
    (void)state;
    tw_memory_budget budget = {.limit_bytes = PIECE_BYTES * 7 / 2};
    tw_arena job = {.budget = &budget}, flights[4];
    for (size_t i = 0; i < 4; i++) {
        flights[i] = tw_arena_scratch(&job);
    }
    for (size_t i = 0; i < 4; i++) {
        assert_int_equal(tw_arena_reserve(&flights[i], PIECE_BYTES, 1) != NULL, i < 3);
    }
    tw_arena_adopt(&job, &flights[0]);
    assert_null(tw_arena_reserve(&flights[0], PIECE_BYTES, 1));
    tw_arena_free(&flights[1]);
    assert_non_null(tw_arena_reserve(&flights[3], PIECE_BYTES, 1));
    tw_arena_free(&flights[2]);
    tw_arena_free(&flights[3]);
    tw_arena_free(&job);
    assert_int_equal(budget.used_bytes, 0);
}

static bool is_set(void *flag) {
    return *(bool *)flag;
}

static void a_cancelled_budget_gives_no_more(void **state) {
    (void)state;
    bool cancelled = false;
    tw_memory_budget budget = {
        .limit_bytes = SIZE_MAX, .is_cancelled = is_set, .context = &cancelled};
    tw_arena job = {.budget = &budget}, scratch = tw_arena_scratch(&job);
    assert_non_null(tw_arena_reserve(&job, PIECE_BYTES, 1));
    cancelled = true;
    assert_true(tw_arena_is_cancelled(&scratch));
    assert_null(tw_arena_reserve(&scratch, 1, 1));
    tw_arena_free(&job);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scratch_arenas_share_one_budget),
        cmocka_unit_test(a_cancelled_budget_gives_no_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
