// Job kind `check`: missions judged as they stand, on straight legs between their stops.
#include "planners/mission/legs.h"
#include "planners/verify/path.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/kind.h"
#include "service/engine/validate.h"

// Mission files often give no speed. It matters only for zones with times and for other flights.
static const double ASSUMED_SPEED_MPS = 15;

static bool mission_valid(const Talweg__V1__FlightRequest *flight, tw_error *error) {
    if (!flight->goal) {
        return tw_invalid(error, "goal", "is required");
    }
    if (flight->end_in_loiter || flight->max_delay_s != 0) {
        return tw_invalid(error, flight->end_in_loiter ? "end_in_loiter" : "max_delay_s",
                          "does not apply to a check, which changes nothing");
    }
    return !flight->vehicle || flight->vehicle->speed_mps == 0 ||
           tw_validate_between(flight->vehicle->speed_mps, 0.1, 400, "vehicle.speed_mps", error);
}

static bool validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!mission_valid(request->flights[i], error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    return !request->commit ||
           tw_invalid(error, "commit", "a check does not show that the vehicle can fly the path");
}

static bool prepare(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena,
                    tw_flight *flight, tw_error *error) {
    (void)request, (void)index, (void)arena, (void)error;
    if (flight->vehicle.speed_mps == 0) {
        flight->vehicle.speed_mps = ASSUMED_SPEED_MPS;
    }
    flight->extra_region = tw_legs_bounds(flight);
    return true;
}

static Talweg__V1__Breach *breach_to_proto(const tw_fault *fault, const tw_plan *plan,
                                           bool take_off, tw_arena *arena) {
    static const Talweg__V1__BreachKind KINDS[] = {
        [TW_FAULT_NO_TERRAIN] = TALWEG__V1__BREACH_KIND__BREACH_KIND_NO_TERRAIN,
        [TW_FAULT_TOO_LOW] = TALWEG__V1__BREACH_KIND__BREACH_KIND_TOO_LOW,
        [TW_FAULT_TOO_HIGH] = TALWEG__V1__BREACH_KIND__BREACH_KIND_TOO_HIGH,
        [TW_FAULT_ZONE] = TALWEG__V1__BREACH_KIND__BREACH_KIND_ZONE,
        [TW_FAULT_SEPARATION] = TALWEG__V1__BREACH_KIND__BREACH_KIND_SEPARATION};
    Talweg__V1__Breach *breach = TW_MESSAGE(arena, breach);
    if (!breach) {
        return NULL;
    }
    size_t step = tw_plan_step(plan, tw_plan_position(plan, fault->where.t_s));
    breach->kind = KINDS[fault->kind];
    breach->vehicle_id = tw_arena_printf(arena, "%s", plan->vehicle_id);
    breach->after_stop = (uint32_t)(take_off && step > 0 ? step - 1 : step);
    breach->from = tw_point_to_proto(fault->where, arena);
    breach->to = tw_point_to_proto(tw_plan_at(plan, tw_plan_position(plan, fault->until_s)), arena);
    breach->clearance_m = fault->clearance_m;
    breach->culprit_id = tw_arena_printf(arena, "%s", fault->culprit ? fault->culprit : "");
    breach->message = tw_arena_printf(arena, "%s", fault->message);
    bool whole =
        breach->vehicle_id && breach->from && breach->to && breach->culprit_id && breach->message;
    return whole ? breach : NULL;
}

static bool add_breaches(tw_run *run, const tw_breaches *found, const tw_plan *plan, bool take_off,
                         tw_error *error) {
    Talweg__V1__Job *job = run->job;
    size_t room = TW_MAX_BREACHES - job->n_breaches;
    for (size_t i = 0; i < found->count && i < room; i++) {
        Talweg__V1__Breach *breach = breach_to_proto(&found->items[i], plan, take_off, run->arena);
        if (!breach) {
            return tw_no_memory(error);
        }
        job->breaches[job->n_breaches++] = breach;
    }
    bool cut = found->truncated || found->count > room;
    return !cut || job->n_warnings > 0 ||
           tw_run_warn(run, "there are more breaches than are listed", error);
}

// Each mission is traffic to those after it.
static bool judge(tw_run *run, const tw_plan *plans, tw_error *error) {
    tw_airspace airspace = *run->settings.airspace;
    tw_traffic *traffic =
        TW_NEW(run->arena, tw_traffic, airspace.traffic_count + run->flight_count);
    Talweg__V1__Job *job = run->job;
    job->plans = TW_NEW(run->arena, Talweg__V1__Plan *, run->flight_count);
    job->breaches = TW_NEW(run->arena, Talweg__V1__Breach *, TW_MAX_BREACHES);
    if (!traffic || !job->plans || !job->breaches) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < airspace.traffic_count; i++) {
        traffic[i] = airspace.traffic[i];
    }
    airspace.traffic = traffic;
    for (size_t i = 0; i < run->flight_count; i++) {
        if (i > 0 && tw_should_stop(run->settings.monitor)) {
            tw_outcome outcome = {0};
            tw_no_route(&outcome, TW_TIME_LIMIT, "time ran out after %zu missions", i);
            return tw_run_conclude(run, &outcome, error);
        }
        tw_breaches found;
        if (!tw_list_breaches(&plans[i], &run->flights[i], &airspace, &run->settings.rules,
                              run->arena, &found, error) ||
            !add_breaches(run, &found, &plans[i], run->flights[i].take_off, error)) {
            return false;
        }
        job->plans[i] = tw_plan_to_proto(&plans[i], &found.margins, run->arena);
        if (!job->plans[i]) {
            return tw_no_memory(error);
        }
        traffic[airspace.traffic_count++] = (tw_traffic){&plans[i], run->settings.rules.separation};
    }
    job->n_plans = job->n_breaches == 0 ? run->flight_count : 0;
    return true;
}

static bool run_job(tw_run *run, tw_error *error) {
    tw_plan *plans = TW_NEW(run->arena, tw_plan, run->flight_count);
    if (!plans) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < run->flight_count; i++) {
        tw_outcome outcome = {0};
        if (!tw_legs_plan(&run->flights[i], run->settings.airspace->terrain, run->arena, &plans[i],
                          &outcome, error)) {
            return false;
        }
        if (outcome.reason != TW_FOUND) {
            return tw_run_conclude(run, &outcome, error);
        }
    }
    if (!judge(run, plans, error)) {
        return false;
    }
    Talweg__V1__Job *job = run->job;
    if (job->n_breaches == 0) {
        return true;
    }
    const char *summary =
        tw_arena_printf(run->arena, "%s: %s (breach 1 of %zu)", job->breaches[0]->vehicle_id,
                        job->breaches[0]->message, job->n_breaches);
    job->state = TALWEG__V1__JOB_STATE__JOB_STATE_NO_ROUTE;
    job->reason = summary ? tw_reason_new(TALWEG__V1__REASON_CODE__REASON_CODE_PLAN_BLOCKED,
                                          summary, run->arena)
                          : NULL;
    return job->reason || tw_no_memory(error);
}

const tw_job_kind tw_check_kind = {
    .default_time_limit_ms = 10000, .validate = validate, .prepare = prepare, .run = run_job};
