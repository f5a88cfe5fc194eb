#include "planners/contingency/reroute.h"

#include "planners/base/work_budget.h"
#include "planners/contingency/hold.h"
#include "planners/fleet/departure.h"
#include "planners/fleet/fit.h"
#include "planners/plan/progress.h"
#include "planners/verify/separation.h"

// Waits are tried in steps of this length, and one is this much longer than it need be, so that a
// small delay of the other flight does not call for another.
static const double WAIT_STEP_S = 1, SPARE_WAIT_S = 3;
// With traffic this soon ahead, an evasion must not be kept waiting by a long search.
static const double IMMINENT_S = 20;
// Where an aircraft may stop: at these shares of the time until it would first meet traffic.
static const double STOP_SHARES[] = {0, 0.4, 0.7};

typedef struct {
    const tw_flight *flight;
    const tw_route_settings *settings;
    tw_reroute_effort effort;
    tw_footprint_list others;
    tw_placement alone;
    double conflict_s;                  // when the route that ignores traffic first meets some
    const char *culprit;                // the flight that it meets then
    bool start_is_taken, stop_is_taken; // the second is for any later stop
    tw_arena *arena;
    tw_error *error;
} rerouting;

static bool list_others(rerouting *work) {
    const tw_airspace *airspace = work->settings->airspace;
    tw_footprint *footprints = TW_NEW(work->arena, tw_footprint, airspace->traffic_count);
    bool ok = footprints;
    for (size_t i = 0; ok && i < airspace->traffic_count; i++) {
        ok = tw_footprint_of(airspace->traffic[i].plan, airspace->traffic[i].separation,
                             work->arena, &footprints[i]) &&
             TW_PUSH(work->arena, &work->others, &footprints[i]);
    }
    return ok || tw_no_memory(work->error);
}

static bool plan_alone(const rerouting *work, const tw_flight *flight, tw_placement *alone) {
    tw_work_budget budget;
    tw_work_budget_start(&budget, work->settings->monitor, SIZE_MAX, false);
    tw_route_settings counted = *work->settings;
    counted.monitor = &budget.monitor;
    if (!tw_plan_alone(flight, &counted, work->arena, &alone->route, work->error)) {
        return false;
    }
    alone->work = budget.asked;
    return alone->route.outcome.reason != TW_FOUND ||
           tw_footprint_of(&alone->route.plan, counted.rules.separation, work->arena,
                           &alone->footprint) ||
           tw_no_memory(work->error);
}

// Whether the other flight is too near to a stop at the time that the route passes it.
static bool takes_stop(const tw_plan *plan, double time_s, const tw_footprint *other,
                       tw_separation minima) {
    if (time_s < other->plan.depart_s || time_s > tw_plan_arrival_s(&other->plan)) {
        return false;
    }
    tw_motion own = tw_plan_motion(plan, time_s), theirs = tw_plan_motion(&other->plan, time_s);
    return fabs(own.alt_m - theirs.alt_m) < minima.vertical_m &&
           tw_geo_distance_m(own.place, theirs.place, NULL) < minima.horizontal_m;
}

static bool find_conflicts(rerouting *work, const double *via_times_s) {
    const tw_plan *plan = &work->alone.route.plan;
    tw_range cruise_s = tw_cruise_s(work->flight, plan);
    double when_s;
    tw_plan take_off, landing;
    if (!tw_plan_cut(plan, -INFINITY, cruise_s.low, work->arena, &take_off) ||
        !tw_plan_cut(plan, cruise_s.high, INFINITY, work->arena, &landing)) {
        return tw_no_memory(work->error);
    }
    work->conflict_s = INFINITY;
    for (size_t i = 0; i < work->others.count; i++) {
        const tw_footprint *other = work->others.items[i];
        tw_separation minima =
            tw_separation_between(work->alone.footprint.separation, other->separation);
        if (!tw_footprints_conflict(&work->alone.footprint, other)) {
            continue;
        }
        when_s = tw_plans_conflict(plan, &other->plan, minima, &when_s) ? when_s : 0;
        if (plan->depart_s + when_s < work->conflict_s) {
            work->conflict_s = plan->depart_s + when_s;
            work->culprit = other->plan.vehicle_id;
        }
        work->stop_is_taken |= tw_plans_conflict(&landing, &other->plan, minima, NULL);
        work->start_is_taken |= tw_plans_conflict(&take_off, &other->plan, minima, NULL);
        for (size_t via = 0; via < tw_via_count(work->flight); via++) {
            work->stop_is_taken |= takes_stop(plan, via_times_s[via], other, minima);
        }
    }
    return true;
}

static bool is_clear(const rerouting *work, const tw_footprint *footprint, size_t *blocker) {
    for (size_t i = 0; i < work->others.count;
         i++, *blocker = (*blocker + 1) % work->others.count) {
        if (tw_footprints_conflict(footprint, work->others.items[*blocker])) {
            return false;
        }
    }
    return true;
}

// The first departure up to `latest_s` from which `onward` is clear; infinity if there is none.
static double first_free_turn_s(const rerouting *work, tw_footprint onward, double latest_s) {
    double earliest_s = onward.plan.depart_s;
    size_t blocker = 0;
    for (int step = 0; earliest_s + step * WAIT_STEP_S <= latest_s; step++) {
        double free_s = onward.plan.depart_s = earliest_s + step * WAIT_STEP_S;
        if (is_clear(work, &onward, &blocker)) {
            onward.plan.depart_s += SPARE_WAIT_S;
            bool spare = onward.plan.depart_s <= latest_s && is_clear(work, &onward, &blocker);
            return spare ? onward.plan.depart_s : free_s;
        }
    }
    return INFINITY;
}

// Brakes from `braking`, hovers, and goes on. `route` is left as it is if that finds no room.
static bool wait_at(const rerouting *work, const tw_motion *braking, size_t via_passed,
                    tw_route_result *route) {
    const tw_route_settings *settings = work->settings;
    tw_plan hold, head, whole;
    tw_verdict verdict;
    if (!tw_hold_plan(&work->flight->vehicle, &settings->airspace->wind, braking, 0,
                      settings->rules.sample_spacing_m, work->arena, &hold, work->error) ||
        !tw_verify_airspace(&hold, NULL, settings->airspace, &settings->rules, work->arena,
                            &verdict, work->error)) {
        return false;
    }
    const tw_point *at_rest = &hold.points[hold.count - 2];
    double safe_s = verdict.fault.kind == TW_FAULT_NONE ? at_rest[1].t_s : verdict.fault.where.t_s;
    tw_motion resting = {.time_s = tw_whole_ms(hold.depart_s + at_rest->t_s + WAIT_STEP_S),
                         .place = tw_point_place(at_rest),
                         .alt_m = at_rest->alt_m};
    tw_flight rest;
    tw_placement onward = {0};
    if (hold.depart_s + safe_s <= resting.time_s) {
        return true;
    }
    if (!(tw_flight_resume(work->flight, &resting, via_passed, work->arena, &rest) ||
          tw_no_memory(work->error)) ||
        !plan_alone(work, &rest, &onward)) {
        return false;
    }
    if (onward.route.outcome.reason != TW_FOUND) {
        return true;
    }
    tw_plan *tail = &onward.route.plan;
    tail->depart_s =
        first_free_turn_s(work, onward.footprint, hold.depart_s + safe_s - WAIT_STEP_S);
    if (isinf(tail->depart_s)) {
        return true;
    }
    if (!tw_plan_join(&work->alone.route.plan, &hold, work->arena, &head) ||
        !tw_plan_join(&head, tail, work->arena, &whole)) {
        return tw_no_memory(work->error);
    }
    if (!tw_verify(&whole, work->flight, settings->airspace, &settings->rules, work->arena,
                   &verdict, work->error)) {
        return false;
    }
    if (verdict.fault.kind == TW_FAULT_NONE &&
        tw_keeps_reserve(&whole, &work->flight->vehicle, &settings->airspace->wind)) {
        *route = onward.route;
        route->plan = whole;
        route->margins = verdict.margins;
    }
    return true;
}

static bool try_waiting(const rerouting *work, const tw_motion *aircraft, const double *via_times_s,
                        tw_route_result *route) {
    const tw_plan *plan = &work->alone.route.plan;
    size_t count =
        tw_can_hover(&work->flight->vehicle) ? sizeof STOP_SHARES / sizeof *STOP_SHARES : 0;
    for (size_t i = 0; i < count && route->outcome.reason != TW_FOUND; i++) {
        double time_s =
            tw_plan_join_s(plan, tw_mix(plan->depart_s, work->conflict_s, STOP_SHARES[i]));
        tw_motion braking = i == 0 ? *aircraft : tw_plan_motion(plan, time_s);
        size_t via_passed = 0;
        while (via_passed < tw_via_count(work->flight) &&
               via_times_s[via_passed] <= braking.time_s) {
            via_passed++;
        }
        if (!wait_at(work, &braking, via_passed, route)) {
            return false;
        }
    }
    return true;
}

// Puts off the departure of a flight on the ground until its own route is clear.
static bool try_delay(const rerouting *work, tw_route_result *route) {
    double depart_s =
        first_free_turn_s(work, work->alone.footprint, tw_delayed_s(work->flight, INFINITY));
    tw_route_result delayed = work->alone.route;
    bool moved = false;
    if (isfinite(depart_s) && !tw_try_departure(work->flight, work->settings, depart_s, work->arena,
                                                &delayed, &moved, work->error)) {
        return false;
    }
    *route = moved ? delayed : *route;
    return true;
}

static bool adds_a_wait(const rerouting *work, const tw_plan *plan) {
    return tw_plan_waits(work->flight, plan).total_s >
           tw_plan_waits(work->flight, &work->alone.route.plan).total_s + SPARE_WAIT_S;
}

// Takes a detour if it arrives sooner than `route`. The search is given its full time only if the
// aircraft has no other way on, has the time, and a detour could well exist.
static bool try_detour(const rerouting *work, bool airborne, tw_route_result *route) {
    bool can_wait = route->outcome.reason == TW_FOUND;
    tw_placement detour = {.route.outcome.reason = TW_CONFLICT};
    bool imminent = work->conflict_s < work->flight->depart_s + IMMINENT_S;
    int rounds = work->effort == TW_REROUTE_BRIEFLY || can_wait || work->stop_is_taken ||
                         work->start_is_taken || (airborne && imminent)
                     ? 1
                     : 2;
    for (int round = 0; round < rounds && detour.route.outcome.reason != TW_FOUND; round++) {
        if (!tw_fit_flight(work->flight, &work->alone, &work->others, work->settings, round > 0,
                           work->arena, &detour, work->error)) {
            return false;
        }
    }
    if (detour.route.outcome.reason == TW_FOUND &&
        (airborne || work->effort == TW_REROUTE_FULLY || !adds_a_wait(work, &detour.route.plan)) &&
        (!can_wait || tw_plan_arrival_s(&detour.route.plan) < tw_plan_arrival_s(&route->plan))) {
        *route = detour.route;
    }
    return true;
}

bool tw_plan_reroute(const tw_flight *flight, const tw_motion *aircraft,
                     const tw_route_settings *settings, tw_reroute_effort effort, tw_arena *arena,
                     tw_route_result *route, tw_error *error) {
    rerouting work = {
        .flight = flight, .settings = settings, .effort = effort, .arena = arena, .error = error};
    if (!plan_alone(&work, flight, &work.alone)) {
        return false;
    }
    *route = work.alone.route;
    if (route->outcome.reason != TW_FOUND || settings->airspace->traffic_count == 0) {
        return true;
    }
    double *via_times_s = TW_NEW(arena, double, tw_via_count(flight));
    if (!via_times_s) {
        return tw_no_memory(error);
    }
    tw_via_times(flight, &route->plan, settings->airspace->terrain, via_times_s);
    if (!list_others(&work) || !find_conflicts(&work, via_times_s)) {
        return false;
    }
    if (isinf(work.conflict_s)) {
        return true;
    }
    *route = (tw_route_result){0};
    tw_no_route(&route->outcome, TW_CONFLICT,
                "%s cannot be kept apart from %s by route, level or waiting", flight->vehicle.id,
                work.culprit);
    bool must_wait = work.stop_is_taken || (!aircraft && work.start_is_taken);
    bool ok = aircraft ? try_waiting(&work, aircraft, via_times_s, route)
                       : !must_wait || try_delay(&work, route);
    bool done = must_wait && (route->outcome.reason == TW_FOUND || effort == TW_REROUTE_BRIEFLY);
    return ok && (done || try_detour(&work, aircraft, route));
}
