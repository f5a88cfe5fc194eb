// Job kind `check`: missions judged as they stand. They are flown on straight legs between their
// stops or, where the vehicle names its autopilot, as a model of that autopilot flies them.
#include "planners/mission/legs.h"
#include "planners/verify/path.h"
#include "proto/message.h"
#include "service/engine/check_flown.h"
#include "service/engine/convert.h"
#include "service/engine/kind.h"
#include "service/engine/privacy.h"
#include "service/engine/validate.h"

// Mission files often give no speed. It matters only for zones with times and for other flights.
static const double ASSUMED_SPEED_MPS = 15;
static const double LEAST_CLIMB_OUT_DEG = 2;

static bool loiter_valid(const Talweg__V1__Stop *stop, tw_error *error) {
    return tw_validate_between(stop->loiter_radius_m, 0, TW_MAX_LOITER_RADIUS_M, "loiter_radius_m",
                               error) &&
           tw_validate_between(stop->acceptance_m, 0, TW_MAX_LOITER_RADIUS_M, "acceptance_m",
                               error);
}

static bool loiters_valid(const Talweg__V1__FlightRequest *flight, tw_error *error) {
    for (size_t i = 0; i < flight->n_via; i++) {
        if (!loiter_valid(flight->via[i], error)) {
            return tw_fail_within(error, "via[%zu]", i);
        }
    }
    return (loiter_valid(flight->start, error) || tw_fail_within(error, "start")) &&
           (loiter_valid(flight->goal, error) || tw_fail_within(error, "goal"));
}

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
        if (!mission_valid(request->flights[i], error) ||
            !loiters_valid(request->flights[i], error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    return !request->commit ||
           tw_invalid(error, "commit", "a check does not show that the vehicle can fly the path");
}

static bool prepare(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena,
                    tw_flight *flight, tw_error *error) {
    if (flight->vehicle.speed_mps == 0) {
        flight->vehicle.speed_mps = ASSUMED_SPEED_MPS;
    }
    tw_check_path path;
    if (!tw_check_path_draw(request->flights[index], flight, NULL, arena, &path, error)) {
        return false;
    }
    flight->extra_region = tw_legs_bounds(&path.flight);
    return true;
}

static bool add_breaches(tw_run *run, tw_breaches *found, const tw_plan *plan,
                         const tw_check_path *path, tw_error *error) {
    Talweg__V1__Job *job = run->job;
    tw_blur_other_owners(plan, found);
    size_t room = TW_MAX_BREACHES - job->n_breaches;
    for (size_t i = 0; i < found->count && i < room; i++) {
        Talweg__V1__Breach *breach = tw_breach_to_proto(&found->items[i], plan, run->arena);
        if (!breach) {
            return tw_no_memory(error);
        }
        breach->after_stop = tw_check_leg_at(path, plan, found->items[i].where.t_s)->after_stop;
        job->breaches[job->n_breaches++] = breach;
    }
    bool cut = found->truncated || found->count > room;
    return !cut || job->n_warnings > 0 ||
           tw_run_warn(run, "there are more breaches than are listed", error);
}

// Drops the breach of the least height that a climb-out begins with, if the aircraft climbs all
// through it and stays off the ground.
static void excuse_climb_out(const tw_plan *plan, tw_breaches *found) {
    size_t index = 0;
    while (index < found->count && found->items[index].kind != TW_FAULT_TOO_LOW) {
        index++;
    }
    const tw_fault *low = index < found->count ? &found->items[index] : NULL;
    if (!low || low->where.t_s > plan->points[0].t_s ||
        low->clearance_m <= -plan->error.vertical_m) {
        return;
    }
    tw_point end = tw_plan_at(plan, tw_plan_position(plan, low->until_s));
    double run_m = tw_geo_distance_m(tw_point_place(plan->points), tw_point_place(&end), NULL);
    bool climbs = end.alt_m - plan->points[0].alt_m > run_m * tan(LEAST_CLIMB_OUT_DEG * TW_RAD);
    for (size_t i = 1; climbs && i < plan->count && plan->points[i].t_s < low->until_s; i++) {
        climbs = plan->points[i].alt_m >= plan->points[i - 1].alt_m;
    }
    for (found->count -= climbs; climbs && index < found->count; index++) {
        found->items[index] = found->items[index + 1];
    }
}

// Each mission is traffic to those after it.
static bool judge(tw_run *run, const tw_check_path *paths, const tw_plan *plans, tw_error *error) {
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
    bool tight_glide = false;
    for (size_t i = 0; i < run->flight_count; i++) {
        if (i > 0 && tw_should_stop(run->settings.monitor)) {
            tw_outcome outcome = {0};
            tw_no_route(&outcome, TW_TIME_LIMIT, "time ran out after %zu missions", i);
            return tw_run_conclude(run, &outcome, error);
        }
        tw_breaches found;
        if (!tw_check_path_judge(&paths[i], &plans[i], &airspace, &run->settings.rules, run->arena,
                                 &found, &tight_glide, error)) {
            return false;
        }
        if (run->request->flights[i]->climbs_out) {
            excuse_climb_out(&plans[i], &found);
        }
        if (!add_breaches(run, &found, &plans[i], &paths[i], error)) {
            return false;
        }
        job->plans[i] = tw_plan_to_proto(&plans[i], &found.margins, run->arena);
        if (!job->plans[i]) {
            return tw_no_memory(error);
        }
        traffic[airspace.traffic_count++] = (tw_traffic){&plans[i], run->settings.rules.separation};
    }
    job->n_plans = job->n_breaches == 0 ? run->flight_count : 0;
    return !tight_glide ||
           tw_run_warn(run, "a glide to a landing clears the ground with little to spare", error);
}

static bool run_job(tw_run *run, tw_error *error) {
    tw_plan *plans = TW_NEW(run->arena, tw_plan, run->flight_count);
    tw_check_path *paths = TW_NEW(run->arena, tw_check_path, run->flight_count);
    tw_terrain *terrain = run->settings.airspace->terrain;
    if (!plans || !paths) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < run->flight_count; i++) {
        tw_outcome outcome = {0};
        if (!tw_check_path_draw(run->request->flights[i], &run->flights[i], terrain, run->arena,
                                &paths[i], error) ||
            !tw_legs_plan(&paths[i].flight, run->settings.airspace, run->arena, &plans[i], &outcome,
                          error)) {
            return false;
        }
        const Talweg__V1__FlightRequest *message = run->request->flights[i];
        if (outcome.reason == TW_FOUND && message->vehicle && message->vehicle->autopilot &&
            !tw_check_path_fly(message, &run->settings.airspace->wind, run->arena, &paths[i],
                               &plans[i], &outcome, error)) {
            return false;
        }
        if (outcome.reason != TW_FOUND) {
            return tw_run_conclude(run, &outcome, error);
        }
    }
    if (!judge(run, paths, plans, error)) {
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
