// One flight from request to verified plan: check the stops, plan, sample, verify.
#pragma once

#include "planners/route/planner.h"
#include "planners/verify/verify.h"

typedef struct {
    const tw_airspace *airspace;
    tw_rules rules;
    uint64_t seed;
    tw_effort effort;
    tw_objective objective;
    const tw_plan *previous; // see tw_problem
    const tw_monitor *monitor;
} tw_route_settings;

// All but `outcome` and `stats` is set only when the outcome is TW_FOUND.
typedef struct {
    tw_outcome outcome;
    tw_plan plan;
    tw_margins margins;
    double penalty_m; // what penalty zones add to its cost, as so many more metres
    tw_route_stats stats;
} tw_route_result;

// Plans a departure at exactly `depart_s`, clear of the airspace's traffic. The result lives in
// `arena`. A plan that the verifier refuses never leaves: that is the error `verifier_rejected`.
// A route that misses the battery's reserve is searched for again for least energy, and the outcome
// is TW_OUT_OF_RANGE if that misses it too.
bool tw_plan_flight(const tw_flight *flight, const tw_route_settings *settings, tw_arena *arena,
                    tw_route_result *result, tw_error *error);

// The same with no regard to the battery, and with one search whatever the objective.
bool tw_plan_route(const tw_flight *flight, const tw_route_settings *settings, tw_arena *arena,
                   tw_route_result *result, tw_error *error);

// Whether a plan ends with the reserve, by the verifier's account and by the one that is reported.
// It is true for a vehicle whose energy is not counted.
bool tw_keeps_reserve(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind);
