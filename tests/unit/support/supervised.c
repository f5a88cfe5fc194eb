#include "tests/unit/support/supervised.h"

#include "tests/unit/support/check.h"

int set_up(void **state) {
    static rig test;
    test = (rig){.world = scenery_at((tw_geo){-17, 179.999}), .state = tw_supervision_start()};
    tw_stop stops[] = {scenery_stop(&test.world, (tw_xy){0, 0}, 60),
                       scenery_stop(&test.world, (tw_xy){1000, 0}, 60),
                       scenery_stop(&test.world, (tw_xy){0, 0}, 60)};
    tw_xyzt points[] = {
        {0, 0, 0, 0}, {0, 0, 60, 15}, {1000, 0, 60, 115}, {0, 0, 60, 215}, {0, 0, 0, 235}};
    test.flight = scenery_flight(&test.world, SCENERY_ROTOR, stops, 3);
    test.flight.take_off = test.flight.land = true;
    test.course = scenery_plan(&test.world, points, 5);
    test.via_time_s = NOON + 115;
    test.assignment = (tw_assignment){.flight = &test.flight,
                                      .course = &test.course,
                                      .via_times_s = &test.via_time_s,
                                      .revision = 1,
                                      .routed = true,
                                      .separation = {100, 30},
                                      .rules = {{50, 20}, 2, 10, 120}};
    *state = &test;
    return 0;
}

int tear_down(void **state) {
    scenery_free(&((rig *)*state)->world);
    return 0;
}

tw_directives report(rig *test, double t_s, tw_xyz at, tw_xyz velocity) {
    tw_report given = test->extras;
    given.aircraft = (tw_motion){.time_s = NOON + t_s,
                                 .place = scenery_place(&test->world, tw_xyz_flat(at)),
                                 .alt_m = at.z,
                                 .heading_deg = atan2(velocity.x, velocity.y) / TW_RAD,
                                 .ground_mps = hypot(velocity.x, velocity.y),
                                 .climb_mps = velocity.z};
    tw_directives directives;
    assert_true(tw_supervise_report(&test->state, &test->assignment, &given, &test->world.arena,
                                    &directives));
    return directives;
}

// Reports from where a plan has the aircraft at `planned_s`.
tw_directives report_plan(rig *test, const tw_plan *plan, double t_s, double planned_s,
                          double pace) {
    tw_motion there = tw_plan_motion(plan, NOON + planned_s);
    tw_xy at = scenery_point(&test->world, there.place);
    return report(test, t_s, (tw_xyz){at.x, at.y, there.alt_m},
                  tw_xyz_scale(tw_motion_velocity_mps(&there), pace));
}

tw_directives report_position(rig *test, double t_s, tw_xyz at) {
    return report(test, t_s, at, (tw_xyz){NAN, NAN, 0});
}

void fly_plan(rig *test, int from_s, int until_s) {
    for (int t_s = from_s; t_s <= until_s; t_s++) {
        tw_directives directives = report_plan(test, &test->course, t_s, t_s, 1);
        assert_true(tw_is_routine(&directives));
    }
}

tw_xy likely_at(rig *test, double t_s) {
    assert_true(test->state.likely.count > 0);
    assert_between(NOON + t_s, test->state.likely.depart_s, tw_plan_arrival_s(&test->state.likely));
    return scenery_point(&test->world, tw_plan_motion(&test->state.likely, NOON + t_s).place);
}
