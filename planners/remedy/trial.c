#include "planners/remedy/trial.h"

#include "planners/base/work_budget.h"

// What one trial may take, as a tw_work_budget counts: about a tenth of a second, and more for each
// further flight that has to be planned with it.
enum {
    TRIAL_WORK = 160,
    WORK_PER_FLIGHT = 20
};

tw_trial tw_trial_of(const tw_adviser *adviser) {
    const tw_route_settings *settings = adviser->refusal->settings;
    return (tw_trial){*adviser->flight, *settings->airspace, settings->rules};
}

bool tw_trial_has_route(tw_adviser *adviser, const tw_trial *trial, tw_plan *plan) {
    const tw_refused_job *refusal = adviser->refusal;
    // A conflict can only be judged with the other flights there.
    bool together = refusal->result->outcome.reason == TW_CONFLICT;
    size_t count = together ? refusal->flight_count : 1,
           own = together ? refusal->result->culprit : 0;
    tw_work_budget budget;
    tw_work_budget_start(&budget, refusal->settings->monitor,
                         TRIAL_WORK + WORK_PER_FLIGHT * (count - 1), false);
    tw_route_settings settings = *refusal->settings;
    settings.airspace = &trial->airspace;
    settings.rules = trial->rules;
    settings.monitor = &budget.monitor;
    // A fixed wing's higher efforts find a route whenever this one does.
    settings.effort =
        together || tw_has_rotors(&trial->flight.vehicle) ? settings.effort : TW_EFFORT_FAST;
    tw_arena scratch = tw_arena_scratch(adviser->arena);
    tw_flight *flights = tw_arena_copy(&scratch, refusal->flights, count * sizeof *flights);
    tw_fleet_result result;
    tw_error error;
    bool found = flights && !adviser->advice.cut_short;
    if (found) {
        flights[own] = trial->flight;
        found = tw_plan_fleet(flights, count, &settings, &scratch, &result, &error) &&
                result.outcome.reason == TW_FOUND;
    }
    if (found) {
        *plan = result.routes[own].plan;
        plan->points = tw_arena_copy(adviser->arena, plan->points, plan->count * sizeof(tw_point));
    }
    adviser->advice.cut_short |= budget.outer_stopped;
    tw_arena_free(&scratch);
    return found && plan->points;
}

tw_breaches tw_trial_breaches(tw_adviser *adviser, const tw_plan *plan) {
    const tw_route_settings *settings = adviser->refusal->settings;
    tw_breaches breaches;
    tw_error error;
    return tw_list_breaches(plan, adviser->flight, settings->airspace, &settings->rules,
                            adviser->arena, &breaches, &error)
               ? breaches
               : (tw_breaches){0};
}
