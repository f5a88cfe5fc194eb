// The flight climbs to 60 m, waits there for 20 s, flies 100 m, and comes down with two stops on
// the way: one of 30 s, drawn as two lines, and one of 3 s.
#include "tests/unit/support/check.h"

#include "planners/plan/progress.h"
#include "tests/unit/support/scenery.h"

#define NOON SCENERY_NOON_S

static void waits_over_the_pads_are_told_from_the_climb_and_the_descent(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){47, 8});
    tw_xyzt points[] = {{0, 0, 0, 0},     {0, 0, 60, 15},   {0, 0, 60, 35},   {100, 0, 60, 45},
                        {100, 0, 50, 50}, {100, 0, 50, 52}, {100, 0, 50, 80}, {100, 0, 20, 90},
                        {100, 0, 20, 93}, {100, 0, 0, 100}};
    tw_plan plan = scenery_plan(&world, points, 10);
    tw_range cruise_s = tw_cruise_s(&(tw_flight){.take_off = true, .land = true}, &plan), hover_s;
    assert_true(tw_find_last_hover(&plan, (tw_range){-INFINITY, cruise_s.low}, 5, &hover_s));
    assert_near(hover_s.low - NOON, 15, 0.001);
    assert_near(hover_s.high - NOON, 35, 0.001);
    assert_true(tw_find_last_hover(&plan, (tw_range){cruise_s.high, INFINITY}, 5, &hover_s));
    assert_near(hover_s.low - NOON, 50, 0.001);
    assert_near(hover_s.high - NOON, 80, 0.001);
    assert_false(tw_find_last_hover(&plan, cruise_s, 5, &hover_s));
    assert_false(tw_find_last_hover(&plan, (tw_range){NOON + 77, INFINITY}, 5, &hover_s));
    scenery_free(&world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(waits_over_the_pads_are_told_from_the_climb_and_the_descent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
