// Job kind `route`: each flight from its start to its goal, apart from all others.
#include "planners/fleet/fleet.h"
#include "planners/verify/separation.h"
#include "service/engine/advice.h"
#include "service/engine/cautions.h"
#include "service/engine/convert.h"
#include "service/engine/kind.h"
#include "service/engine/planners.h"
#include "service/engine/stages.h"
#include "service/engine/validate.h"

static bool validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    return tw_flights_validate(request, true, error) && tw_planner_validate(request, error);
}

static bool prepare(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena,
                    tw_flight *flight, tw_error *error) {
    (void)index;
    return tw_planner_choose(request, arena, flight, error);
}

// The planner has kept the flights apart by its own test. The verifier now checks every pair.
static bool verify_apart(const tw_run *run, const tw_route_result *routes, tw_error *error) {
    const tw_airspace *airspace = run->settings.airspace;
    size_t count = run->flight_count + airspace->traffic_count;
    tw_traffic *flights = TW_NEW(run->arena, tw_traffic, count);
    if (!flights) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < run->flight_count; i++) {
        flights[i] = (tw_traffic){&routes[i].plan, run->settings.rules.separation};
    }
    for (size_t i = 0; i < airspace->traffic_count; i++) {
        flights[run->flight_count + i] = airspace->traffic[i];
    }
    return tw_verify_separation(flights, run->flight_count, count, run->arena, error);
}

bool tw_run_routes(tw_run *run, const tw_route_result **results, tw_error *error) {
    *results = NULL;
    tw_fleet_result fleet;
    if (!tw_plan_fleet(run->flights, run->flight_count, &run->settings, run->arena, &fleet,
                       error) ||
        !tw_run_conclude(run, &fleet.outcome, error)) {
        return false;
    }
    if (fleet.outcome.reason != TW_FOUND) {
        return tw_run_advise(run, &fleet, error);
    }
    if (!verify_apart(run, fleet.routes, error)) {
        return false;
    }
    Talweg__V1__Job *job = run->job;
    job->plans = TW_NEW(run->arena, Talweg__V1__Plan *, run->flight_count);
    if (!job->plans) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < run->flight_count; i++) {
        job->time_limited |= fleet.routes[i].outcome.cut_short;
        if (!tw_route_to_proto(&run->flights[i], &run->settings, &fleet.routes[i], run->arena,
                               &job->plans[i], error)) {
            return false;
        }
    }
    job->n_plans = run->flight_count;
    *results = fleet.routes;
    return tw_run_warn_of_endings(run, fleet.routes, error);
}

const tw_job_kind tw_route_kind = {
    .default_time_limit_ms = 10000, .validate = validate, .prepare = prepare, .run = tw_run_stages};
