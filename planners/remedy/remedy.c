#include "planners/remedy/trial.h"

// A higher ceiling is sought in these steps, and no further than this many of them up.
static const double CEILING_STEP_M = 5;
enum {
    CEILING_STEPS = 128,
    MOST_FLIGHTS_REPLANNED = 50
};
static const double DELAYS_S[] = {1800, 6 * 3600};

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

// The planner finds the wait itself if it is allowed one. That time is then tried as a request.
static void try_departures(tw_adviser *adviser) {
    for (size_t i = 0; i < sizeof DELAYS_S / sizeof *DELAYS_S && time_may_help(adviser); i++) {
        tw_trial trial = tw_trial_of(adviser);
        tw_plan plan;
        trial.flight.max_delay_s += DELAYS_S[i];
        if (!tw_trial_has_route(adviser, &trial, &plan)) {
            continue;
        }
        trial = tw_trial_of(adviser);
        trial.flight.depart_s = ceil(plan.depart_s);
        if (tw_trial_has_route(adviser, &trial, &plan)) {
            tw_offer_remedy(adviser, &(tw_remedy){.kind = TW_REMEDY_DEPARTURE,
                                                  .depart_s = trial.flight.depart_s});
            return;
        }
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
    if (blocked || reason == TW_UNREACHABLE || reason == TW_WIND ||
        (reason == TW_CONFLICT && refusal->flight_count <= MOST_FLIGHTS_REPLANNED)) {
        try_departures(&adviser);
    }
    if (blocked || reason == TW_UNREACHABLE) {
        tw_try_permits(&adviser);
        try_ceilings(&adviser);
    }
    tw_arena_free(&scratch);
    return adviser.advice;
}
