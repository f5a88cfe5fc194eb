// The bucket queue, held to a plain list.
#include "planners/base/bucket_queue.h"
#include "planners/base/random.h"
#include "tests/unit/support/check.h"

// As in a search, new keys lie above the last that came out: mostly a little, and now and then far
// beyond all the buckets.
static void each_entry_comes_out_once_and_within_a_bucket_of_the_least(void **state) {
    (void)state;
    enum {
        ENTRIES = 2000
    };
    const double width = 0.5;
    tw_arena arena = {0};
    tw_bucket_queue queue;
    assert_true(tw_bucket_queue_init(&queue, &arena, width));
    tw_random random = {1};
    float keys[ENTRIES], last = 100;
    uint32_t pushed = 0, popped = 0;
    while (popped < ENTRIES) {
        if (pushed < ENTRIES && (pushed == popped || tw_random_bits(&random) % 5 < 3)) {
            keys[pushed] = last + (float)tw_random_between(&random, 0, pushed % 50 ? 30 : 9000);
            assert_true(tw_bucket_queue_push(&queue, &arena, keys[pushed], pushed));
            pushed++;
            continue;
        }
        assert_int_equal(queue.count, pushed - popped);
        tw_bucket_entry entry = tw_bucket_queue_pop(&queue);
        assert_near(entry.key, keys[entry.id], 0);
        last = keys[entry.id];
        keys[entry.id] = INFINITY;
        for (uint32_t id = 0; id < pushed; id++) {
            assert_true(keys[id] > last - 1.1 * width);
        }
        popped++;
    }
    tw_arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_entry_comes_out_once_and_within_a_bucket_of_the_least),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
