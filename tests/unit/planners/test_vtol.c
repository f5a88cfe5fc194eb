// Replans and contingencies from every moment of a VTOL's flight, and the verifier on spoilt plans.
#include <string.h>

#include "planners/contingency/contingency.h"
#include "planners/contingency/hold.h"
#include "planners/plan/progress.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

typedef struct {
    scenery world;
    tw_airspace airspace;
    tw_route_settings settings;
    tw_flight flight;
    tw_plan plan;
} fixture;

static tw_vehicle vtol(void) {
    tw_vehicle vehicle = SCENERY_WING;
    vehicle.type = TW_VTOL;
    vehicle.transition_m = 120;
    vehicle.hover = (tw_hover){9, 3, 2, 2};
    return vehicle;
}

static tw_plan planned(fixture *given, const tw_flight *flight) {
    tw_route_result route;
    tw_error error = {0};
    bool ran = tw_plan_flight(flight, &given->settings, &given->world.arena, &route, &error);
    assert_string_equal(error.message, "");
    assert_true(ran);
    assert_string_equal(route.outcome.message, "");
    return route.plan;
}

// From the ground to the ground by way of a dwell, in a wind from the south-west.
static void set_up(fixture *given, tw_vehicle vehicle) {
    given->world = scenery_at((tw_geo){46.8, 9.8});
    given->airspace = scenery_airspace(&given->world);
    given->airspace.wind.uniform_mps = (tw_xy){4, 3};
    given->settings = (tw_route_settings){.airspace = &given->airspace, .rules = SCENERY_RULES};
    tw_stop stops[] = {scenery_stop(&given->world, (tw_xy){0, 0}, 70),
                       scenery_stop(&given->world, (tw_xy){1500, -500}, 90),
                       scenery_stop(&given->world, (tw_xy){3000, 500}, 70)};
    stops[1].dwell_s = 10;
    given->flight = scenery_flight(&given->world, vehicle, stops, 3);
    given->flight.take_off = given->flight.land = true;
    given->plan = planned(given, &given->flight);
}

static const char *fault_of(fixture *given, const tw_plan *plan, const tw_flight *flight) {
    static tw_verdict verdict;
    tw_error error;
    assert_true(tw_verify(plan, flight, &given->airspace, &SCENERY_RULES, &given->world.arena,
                          &verdict, &error));
    return verdict.fault.message;
}

static void assert_takes_over(const tw_plan *plan, const tw_motion *aircraft) {
    tw_motion first = tw_plan_motion(plan, plan->depart_s);
    assert_near(plan->depart_s, aircraft->time_s, 1e-6);
    assert_near(tw_geo_distance_m(first.place, aircraft->place, NULL), 0, 0.01);
    assert_near(tw_xy_distance(tw_xyz_flat(tw_motion_velocity_mps(&first)),
                               tw_xyz_flat(tw_motion_velocity_mps(aircraft))),
                0, 1.2);
}

// Every other replan starts from a report, which gives no phase.
static void it_can_go_on_or_hold_from_every_moment(void **state) {
    (void)state;
    fixture given;
    set_up(&given, vtol());
    tw_range cruise_s = tw_cruise_s(&given.flight, &given.plan);
    double via_s;
    tw_via_times(&given.flight, &given.plan, given.airspace.terrain, &via_s);
    int seen[TW_STEP_WING + 1] = {0};
    for (int i = 0; cruise_s.low + 1.3 * i < cruise_s.high - 1; i++) {
        tw_motion aircraft =
            tw_plan_motion(&given.plan, tw_plan_join_s(&given.plan, cruise_s.low + 1.3 * i));
        tw_step_phase phase = aircraft.phase;
        seen[phase]++;
        aircraft.phase = i % 2 && phase != TW_STEP_TRANSITION ? TW_STEP_UNMARKED : phase;
        tw_flight rest;
        assert_true(tw_flight_resume(&given.flight, &aircraft, aircraft.time_s >= via_s,
                                     &given.world.arena, &rest));
        tw_plan onward = planned(&given, &rest);
        assert_takes_over(&onward, &aircraft);
        assert_string_equal(fault_of(&given, &onward, &rest), "");
        // It may do its dwell again, and one more circuit.
        assert_true(tw_plan_arrival_s(&onward) < tw_plan_arrival_s(&given.plan) + 60);

        tw_contingency way;
        tw_error error;
        tw_fault fault;
        tw_envelope envelope = tw_hold_envelope(&rest.vehicle, &given.airspace.wind);
        assert_true(tw_plan_contingency(&rest, &aircraft, &given.settings, &given.world.arena, &way,
                                        &error));
        assert_true(way.found && way.clear_s == aircraft.time_s);
        assert_takes_over(&way.plan, &aircraft);
        assert_true(tw_verify_motion(&way.plan, &envelope, &given.world.arena, &fault, &error));
        assert_string_equal(fault.message, "");
        if (phase != TW_STEP_TRANSITION) {
            assert_int_equal(way.plan.points[way.plan.count - 1].phase, phase);
        }
    }
    assert_true(seen[TW_STEP_HOVER] > 3 && seen[TW_STEP_TRANSITION] > 20 &&
                seen[TW_STEP_WING] > 20);
    scenery_free(&given.world);
}

static void in_a_lane_too_narrow_to_circle_it_stops_and_hovers(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46.8, 9.8});
    scenery_add_box(&world, "lane", (tw_box){{-500, -60}, {500, 60}})->keep_in = true;
    tw_airspace airspace = scenery_airspace(&world);
    tw_route_settings settings = {.airspace = &airspace, .rules = SCENERY_RULES};
    tw_stop stops[] = {scenery_stop(&world, (tw_xy){0, 0}, 80),
                       scenery_stop(&world, (tw_xy){900, 0}, 80)};
    tw_flight flight = scenery_flight(&world, vtol(), stops, 2), rest;
    tw_motion aircraft = {.time_s = SCENERY_NOON_S,
                          .place = stops->place,
                          .alt_m = 80,
                          .heading_deg = 90,
                          .ground_mps = 20};
    tw_contingency way;
    tw_error error;
    assert_true(tw_flight_resume(&flight, &aircraft, 0, &world.arena, &rest));
    assert_true(tw_plan_contingency(&rest, &aircraft, &settings, &world.arena, &way, &error));
    assert_true(way.found && way.clear_s == SCENERY_NOON_S);
    const tw_point *last = &way.plan.points[way.plan.count - 1];
    assert_int_equal(last->phase, TW_STEP_HOVER);
    assert_near(scenery_point(&world, tw_point_place(last)).x, 120, 1);
    scenery_free(&world);
}

static void assert_refused(fixture *given, const tw_plan *plan, const tw_flight *flight,
                           const char *why) {
    const char *message = fault_of(given, plan, flight);
    assert_string_equal(strstr(message, why) ? why : message, why);
}

static tw_plan relabelled(fixture *given, tw_step_phase old, tw_step_phase phase) {
    tw_plan plan = given->plan;
    plan.points = tw_arena_copy(&given->world.arena, plan.points, plan.count * sizeof(tw_point));
    for (size_t i = 0; i < plan.count; i++) {
        plan.points[i].phase = plan.points[i].phase == old ? phase : plan.points[i].phase;
    }
    return plan;
}

static void the_verifier_holds_each_phase_to_its_own_limits(void **state) {
    (void)state;
    fixture given;
    set_up(&given, vtol());
    tw_flight weaker[5] = {given.flight, given.flight, given.flight, given.flight, given.flight};
    weaker[0].vehicle.transition_m = 135;
    weaker[1].vehicle.hover.max_climb_mps = 2.9;
    weaker[2].vehicle.hover.max_descent_mps = 1.9;
    weaker[3].vehicle.hover.speed_mps = 4.9;
    weaker[4].vehicle.turn_radius_m = 85;
    const char *faults[] = {"accelerates", "climbs", "descends", "wind", "turns"};
    for (size_t i = 0; i < 5; i++) {
        assert_refused(&given, &given.plan, &weaker[i], faults[i]);
    }
    tw_plan spoilt = relabelled(&given, TW_STEP_TRANSITION, TW_STEP_WING);
    assert_refused(&given, &spoilt, &given.flight, "no transition");
    spoilt = relabelled(&given, TW_STEP_WING, TW_STEP_TRANSITION);
    assert_refused(&given, &spoilt, &given.flight, "bends");
    spoilt = relabelled(&given, TW_STEP_WING, TW_STEP_GLIDE);
    assert_refused(&given, &spoilt, &given.flight, "phase");
    given.airspace.wind.uniform_mps = (tw_xy){-4, -3};
    assert_refused(&given, &given.plan, &given.flight, "tailwind");
    scenery_free(&given.world);
}

static void only_a_true_climb_out_or_glide_may_go_below_the_band(void **state) {
    (void)state;
    fixture given;
    set_up(&given, SCENERY_WING);
    tw_flight other = given.flight;
    other.vehicle.glide_deg = 4.9;
    assert_refused(&given, &given.plan, &other, "glides at 5.00");
    tw_plan spoilt = relabelled(&given, TW_STEP_GLIDE, TW_STEP_UNMARKED);
    assert_refused(&given, &spoilt, &given.flight, "phase");
    spoilt = relabelled(&given, TW_STEP_UNMARKED, TW_STEP_CLIMB_OUT);
    assert_refused(&given, &spoilt, &given.flight, "bends");
    scenery_free(&given.world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_can_go_on_or_hold_from_every_moment),
        cmocka_unit_test(in_a_lane_too_narrow_to_circle_it_stops_and_hovers),
        cmocka_unit_test(the_verifier_holds_each_phase_to_its_own_limits),
        cmocka_unit_test(only_a_true_climb_out_or_glide_may_go_below_the_band),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
