#include <string.h>

#include "planners/fleet/departure.h"
#include "planners/remedy/trial.h"

// A higher ceiling is sought in these steps, and no further than this many of them up.
static const double CEILING_STEP_M = 5;
enum {
    CEILING_STEPS = 128,
    MOST_FLIGHTS_REPLANNED = 50
};
// A job's airspace is complete for a day after its departure, which leaves half a day to fly in.
static const double DELAYS_S[] = {1800, 6 * 3600}, LONGEST_DELAY_S = 12 * 3600;
static const double SPARE_S = 1;

// Of the stretches over the real ceiling, the highest.
static void blame_ground(tw_adviser *adviser, const tw_plan *plan) {
    tw_breaches breaches = tw_trial_breaches(adviser, plan);
    tw_fault *barrier = &adviser->advice.barrier;
    for (size_t i = 0; i < breaches.count && barrier->kind != TW_FAULT_ZONE; i++) {
        const tw_fault *breach = &breaches.items[i];
        if (breach->kind == TW_FAULT_TOO_HIGH &&
            (barrier->kind == TW_FAULT_NONE || breach->clearance_m > barrier->clearance_m)) {
            *barrier = *breach;
        }
    }
}

static void try_ceilings(tw_adviser *adviser) {
    tw_trial trial = tw_trial_of(adviser);
    double base_m = floor(trial.rules.max_agl_m / CEILING_STEP_M) * CEILING_STEP_M;
    trial.rules.max_agl_m = base_m + CEILING_STEPS * CEILING_STEP_M;
    tw_plan plan, tried;
    if (!isfinite(base_m) || !tw_trial_has_route(adviser, &trial, &plan)) {
        return;
    }
    int enough = CEILING_STEPS;
    for (int too_few = 0; enough - too_few > 1;) {
        int steps = (too_few + enough) / 2;
        trial.rules.max_agl_m = base_m + steps * CEILING_STEP_M;
        if (tw_trial_has_route(adviser, &trial, &tried)) {
            enough = steps;
            plan = tried;
        } else {
            too_few = steps;
        }
    }
    tw_offer_remedy(adviser, &(tw_remedy){.kind = TW_REMEDY_CEILING,
                                          .max_agl_m = base_m + enough * CEILING_STEP_M});
    blame_ground(adviser, &plan);
}

static bool time_may_help(const tw_adviser *adviser) {
    const tw_airspace *airspace = adviser->refusal->settings->airspace;
    bool changes = adviser->refusal->result->outcome.reason == TW_CONFLICT ||
                   !tw_wind_is_uniform(&airspace->wind);
    for (size_t i = 0; i < airspace->zone_count; i++) {
        const tw_zone *zone = &airspace->zones[i];
        changes |= isfinite(zone->until_s) || tw_xy_length(zone->velocity_mps) > 0;
    }
    return changes;
}

// When the zone that bars the way next ends, or infinity.
static double barrier_ends_s(const tw_adviser *adviser) {
    const tw_airspace *airspace = adviser->refusal->settings->airspace;
    const tw_fault *barrier = &adviser->advice.barrier;
    double end_s = INFINITY;
    for (size_t i = 0; barrier->kind == TW_FAULT_ZONE && i < airspace->zone_count; i++) {
        const tw_zone *zone = &airspace->zones[i];
        if (zone->until_s > adviser->flight->depart_s && strcmp(zone->id, barrier->culprit) == 0) {
            end_s = tw_min(end_s, zone->until_s);
        }
    }
    return end_s;
}

static bool offer_departure(tw_adviser *adviser, double depart_s) {
    tw_trial trial = tw_trial_of(adviser);
    tw_plan plan;
    trial.flight.depart_s = ceil(depart_s);
    bool works = depart_s > adviser->flight->depart_s && tw_trial_has_route(adviser, &trial, &plan);
    if (works) {
        tw_offer_remedy(
            adviser, &(tw_remedy){.kind = TW_REMEDY_DEPARTURE, .depart_s = trial.flight.depart_s});
    }
    return works;
}

// The route for a departure once the barrier has gone may be flown sooner, if the aircraft then
// only gets there afterwards.
static bool try_after_barrier(tw_adviser *adviser) {
    tw_trial trial = tw_trial_of(adviser);
    tw_route_result route = {0};
    double free_s = trial.flight.depart_s = ceil(barrier_ends_s(adviser) + SPARE_S);
    if (free_s > adviser->flight->depart_s + LONGEST_DELAY_S ||
        !tw_trial_has_route(adviser, &trial, &route.plan)) {
        return false;
    }
    tw_flight waiting = *adviser->flight;
    waiting.max_delay_s = LONGEST_DELAY_S;
    tw_error error;
    return (tw_leave_sooner(&waiting, adviser->refusal->settings, adviser->flight->depart_s,
                            adviser->arena, &route, &error) &&
            offer_departure(adviser, route.plan.depart_s + SPARE_S)) ||
           offer_departure(adviser, free_s);
}

// Otherwise the planner finds the wait itself, if it is allowed one.
static void try_departures(tw_adviser *adviser) {
    bool found = try_after_barrier(adviser);
    for (size_t i = 0; !found && i < sizeof DELAYS_S / sizeof *DELAYS_S && time_may_help(adviser);
         i++) {
        tw_trial trial = tw_trial_of(adviser);
        tw_plan plan;
        trial.flight.max_delay_s += DELAYS_S[i];
        found =
            tw_trial_has_route(adviser, &trial, &plan) && offer_departure(adviser, plan.depart_s);
    }
}

tw_advice tw_advise(const tw_refused_job *refusal, const tw_arena *arena) {
    tw_arena scratch = tw_arena_scratch(arena);
    tw_adviser adviser = {.refusal = refusal,
                          .flight = &refusal->flights[refusal->result->culprit],
                          .arena = &scratch};
    tw_reason reason = refusal->result->outcome.reason;
    bool blocked =
        reason == TW_START_BLOCKED || reason == TW_VIA_BLOCKED || reason == TW_GOAL_BLOCKED;
    if (blocked) {
        tw_try_moving_stops(&adviser);
    } else if (reason == TW_UNREACHABLE) {
        tw_try_headings(&adviser);
    }
    if (blocked || reason == TW_UNREACHABLE) {
        tw_try_permits(&adviser);
        try_ceilings(&adviser);
    }
    if (blocked || reason == TW_UNREACHABLE || reason == TW_WIND ||
        (reason == TW_CONFLICT && refusal->flight_count <= MOST_FLIGHTS_REPLANNED)) {
        try_departures(&adviser);
    }
    tw_arena_free(&scratch);
    return adviser.advice;
}
