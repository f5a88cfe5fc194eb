// Escapes branch off at intervals, and an aircraft between two of them stays on its plan until the
// next. So a finite number of routes covers every point, with no sampling.
//
// They are planned from the end of the plan backwards. Where none can branch off, the next one
// covers that stretch too. Where that would take too long, more are put in between.
#include "planners/landing/guarantee.h"

#include "planners/landing/homeward.h"
#include "planners/plan/splice.h"

// Unless a spacing is asked for, a plan is cut into this many stretches, none shorter than this.
static const double DEFAULT_STRETCHES = 10, SHORTEST_DEFAULT_M = 500;
// The time limit cannot be kept if escapes this close together do not keep it.
static const double SHORTEST_STRETCH_S = 1;

static double step_s(const tw_trunk *trunk) {
    double length_m = trunk->plan->length_m, spacing_m = trunk->flight->escapes.spacing_m;
    double stretches = spacing_m > 0 ? ceil(length_m / spacing_m)
                                     : tw_min(DEFAULT_STRETCHES, length_m / SHORTEST_DEFAULT_M);
    return tw_max((trunk->cruise_s.high - trunk->cruise_s.low) /
                      tw_clamp(floor(stretches), 1, TW_MAX_ESCAPES / 2.0),
                  SHORTEST_STRETCH_S);
}

// The earliest time from which an escape reaches its site within the flight's limit.
static double covers_from_s(const tw_trunk *trunk, double leave_s, const tw_plan *route) {
    double limit_s = trunk->flight->escapes.max_duration_s;
    return limit_s > 0 ? tw_whole_ms(leave_s + tw_plan_duration_s(route) - limit_s + 2 * TW_TICK_S)
                       : -INFINITY;
}

static bool refuse(const tw_trunk *trunk, double t_s, const tw_landing *landing,
                   tw_guarantee *guarantee) {
    const char *id = trunk->flight->vehicle.id;
    tw_point at = tw_plan_at(trunk->plan, tw_plan_position(trunk->plan, t_s));
    tw_outcome *outcome = &guarantee->outcome;
    if (landing->outcome.cut_short) {
        outcome->cut_short = true;
        return tw_no_route(outcome, TW_TIME_LIMIT, "time ran out while planning the escapes of %s",
                           id);
    }
    if (landing->site) {
        return tw_no_route(outcome, TW_NO_ESCAPE,
                           "%s has no escape within max_duration_s near %.6f, %.6f, after %.0f s: "
                           "site \"%s\" is %.0f s away",
                           id, at.lat, at.lon, t_s, landing->site->id,
                           tw_plan_duration_s(&landing->plan));
    }
    guarantee->lacks_energy = landing->outcome.reason == TW_OUT_OF_RANGE;
    return tw_no_route(outcome, TW_NO_ESCAPE, "%s has no escape from %.6f, %.6f, after %.0f s: %s",
                       id, at.lat, at.lon, t_s, landing->outcome.message);
}

static bool branch_at(const tw_trunk *trunk, double t_s, bool thorough, tw_landing *landing) {
    tw_flight rest;
    return tw_fork_at(trunk, t_s, &rest) &&
           tw_plan_landing(&(tw_landing_search){&rest, &trunk->settings, trunk->region, thorough},
                           trunk->arena, landing, trunk->error);
}

// The last moment at which a way can branch off that is not after `t_s`, or -1.
static double fork_before_s(const tw_trunk *trunk, double t_s, double before_s) {
    for (double back_s = 0; t_s - back_s >= trunk->cruise_s.low; back_s += 1 + back_s) {
        double fork_s = tw_fork_s(trunk, t_s - back_s);
        if (fork_s < before_s) {
            return fork_s;
        }
    }
    return -1;
}

// Gathers the escapes from the last to the first.
static bool plan_backwards(const tw_trunk *trunk, tw_guarantee *guarantee) {
    double every_s = step_s(trunk), t_s = trunk->cruise_s.high;
    // The escapes so far serve the plan from this time on, within the limit.
    double covered_s = INFINITY;
    while (t_s >= 0) {
        // An escape that is needed gets a thorough search. Others only make the way down shorter.
        bool needed = covered_s > t_s - SHORTEST_STRETCH_S && covered_s > 0;
        tw_landing landing;
        if (!branch_at(trunk, t_s, needed, &landing)) {
            return false;
        }
        double from_s = landing.site ? covers_from_s(trunk, t_s, &landing.plan) : INFINITY;
        if (landing.outcome.cut_short || guarantee->escapes.count == TW_MAX_ESCAPES ||
            (needed && from_s > tw_max(t_s - 2 * SHORTEST_STRETCH_S, 0))) {
            return refuse(trunk, t_s, &landing, guarantee);
        }
        if (from_s <= covered_s && from_s < t_s + TW_TICK_S) {
            covered_s = from_s;
            if (!TW_PUSH(trunk->arena, &guarantee->escapes,
                         (tw_escape){0, t_s, landing.site, landing.plan})) {
                return tw_no_memory(trunk->error);
            }
        }
        double next_s = tw_max(t_s - every_s, covered_s);
        if (covered_s <= 0 && next_s < trunk->cruise_s.low + every_s / 2) {
            return true;
        }
        double tried_s = t_s;
        t_s = fork_before_s(trunk, tw_max(next_s, trunk->cruise_s.low), tried_s);
        if (covered_s > tw_max(t_s + TW_TICK_S / 2, 0)) {
            return refuse(trunk, tried_s, &landing, guarantee);
        }
    }
    return true;
}

static void put_in_order(tw_escapes *escapes) {
    for (size_t i = 0, last = escapes->count - 1; i < last - i; i++) {
        tw_escape swapped = escapes->items[i];
        escapes->items[i] = escapes->items[last - i];
        escapes->items[last - i] = swapped;
    }
    for (size_t i = 1; i < escapes->count; i++) {
        escapes->items[i].from_s = escapes->items[i - 1].leave_s;
    }
}

bool tw_guarantee_escapes(const tw_plan *plan, const tw_flight *flight, const tw_home *home,
                          const tw_route_settings *settings, tw_bounds region, tw_arena *arena,
                          tw_guarantee *guarantee, tw_error *error) {
    *guarantee = (tw_guarantee){0};
    tw_trunk trunk;
    if (!tw_trunk_of(plan, flight, settings, region, arena, &trunk, error) ||
        !plan_backwards(&trunk, guarantee)) {
        return false;
    }
    if (guarantee->outcome.reason != TW_FOUND) {
        return true;
    }
    put_in_order(&guarantee->escapes);
    tw_escape *homeward = &guarantee->homeward;
    tw_fault fault;
    if ((trunk.used_wh && !tw_plan_homeward(&trunk, &home->stop, home->on_ground, homeward)) ||
        !tw_verify_escapes(plan, flight, &guarantee->escapes,
                           homeward->route.count ? homeward : NULL, settings->airspace, arena,
                           &fault, error)) {
        return false;
    }
    guarantee->always_returns = homeward->route.count && homeward->leave_s >= trunk.cruise_s.high;
    guarantee->outcome.cut_short = tw_should_stop(settings->monitor);
    return fault.kind == TW_FAULT_NONE ||
           tw_fail(error, TW_ERROR_INTERNAL, "verifier_rejected", NULL,
                   "the verifier refused the escapes of %s: %s", flight->vehicle.id, fault.message);
}
