#include "service/engine/engine.h"

#include <stdio.h>
#include <string.h>

#include "planners/landing/landing.h"
#include "planners/landing/recharge.h"
#include "proto/message.h"
#include "service/engine/cautions.h"
#include "service/engine/convert.h"
#include "service/engine/energy_request.h"
#include "service/engine/escapes.h"
#include "service/engine/kind.h"
#include "service/engine/permits.h"
#include "service/engine/sites.h"
#include "service/engine/stages.h"
#include "service/engine/stopwatch.h"
#include "service/engine/validate.h"
#include "service/engine/wind.h"
#include "service/engine/zones.h"

#define KIND(name) TALWEG__V1__JOB_KIND__JOB_KIND_##name

static const tw_job_kind *const KINDS[] = {
    [KIND(UNSPECIFIED)] = &tw_route_kind, [KIND(ROUTE)] = &tw_route_kind,
    [KIND(SEARCH)] = &tw_search_kind,     [KIND(RENDEZVOUS)] = &tw_rendezvous_kind,
    [KIND(SIMULATE)] = &tw_simulate_kind, [KIND(CHECK)] = &tw_check_kind,
};

static bool belongs(bool given, bool fits, const char *field, const char *kind, tw_error *error) {
    return !given || fits || tw_invalid(error, field, "needs a job of kind %s", kind);
}

// A field of another kind of job is refused, since it would do nothing.
static bool fields_fit_kind(const Talweg__V1__JobRequest *request, tw_error *error) {
    bool search = request->kind == KIND(SEARCH), rendezvous = request->kind == KIND(RENDEZVOUS);
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!belongs(request->flights[i]->search, search, "search", "search", error) ||
            !belongs(request->flights[i]->slot, rendezvous, "slot", "rendezvous", error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    return belongs(request->leader, rendezvous, "leader", "rendezvous", error) &&
           belongs(request->rendezvous, rendezvous, "rendezvous", "rendezvous", error) &&
           belongs(request->simulation, request->kind == KIND(SIMULATE), "simulation", "simulate",
                   error);
}

bool tw_job_validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    if (request->kind >= sizeof KINDS / sizeof(const tw_job_kind *) || !KINDS[request->kind]) {
        return tw_invalid(error, "kind", "must be route, search, rendezvous, simulate or check");
    }
    return fields_fit_kind(request, error) && tw_request_validate(request, error) &&
           tw_job_wind_validate(request, error) && tw_permits_validate(request, error) &&
           KINDS[request->kind]->validate(request, error) &&
           tw_job_energy_validate(request, error) && tw_job_escapes_validate(request, error) &&
           tw_job_stages_validate(request, error) &&
           tw_sites_validate(request->sites, request->n_sites, error);
}

bool tw_job_flight(const Talweg__V1__JobRequest *request, size_t index, double now_s,
                   tw_arena *arena, tw_flight *flight, tw_error *error) {
    const tw_job_kind *kind = KINDS[request->kind];
    return tw_flight_from_proto(request, index, now_s, arena, flight, error) &&
           (!kind->prepare || kind->prepare(request, index, arena, flight, error));
}

tw_bounds tw_bounds_union(tw_bounds a, tw_bounds b) {
    double b_from_a = fmod(b.west - a.west + 360, 360), a_from_b = fmod(360 - b_from_a, 360);
    double width_from_a = tw_max(a.east - a.west, b_from_a + b.east - b.west);
    double width_from_b = tw_max(b.east - b.west, a_from_b + a.east - a.west);
    double west = width_from_a <= width_from_b ? a.west : b.west;
    return (tw_bounds){tw_min(a.south, b.south), west, tw_max(a.north, b.north),
                       west + tw_min(tw_min(width_from_a, width_from_b), 360)};
}

bool tw_job_find_region(const Talweg__V1__JobRequest *request, double now_s, tw_job_region *region,
                        tw_error *error) {
    *region = (tw_job_region){.from_s = INFINITY, .until_s = -INFINITY};
    tw_arena scratch = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < request->n_flights; i++) {
        tw_flight flight;
        ok = tw_job_flight(request, i, now_s, &scratch, &flight, error);
        if (ok) {
            tw_bounds bounds = request->flights[i]->may_recharge ? tw_recharge_region(&flight)
                               : flight.escapes.wanted           ? tw_landing_region(&flight)
                                                                 : tw_flight_region(&flight);
            tw_tracking_error tube = flight.vehicle.error;
            bounds = tw_bounds_grown(bounds, tube.horizontal_m);
            region->bounds = i == 0 ? bounds : tw_bounds_union(region->bounds, bounds);
            region->from_s = tw_min(region->from_s, flight.depart_s - tube.time_s);
            region->until_s = tw_max(region->until_s, flight.depart_s + flight.max_delay_s +
                                                          TW_MAX_DURATION_S + tube.time_s);
        }
        tw_arena_free(&scratch);
    }
    // What lies just outside where the flights may go can still be too close.
    tw_rules rules = tw_rules_from_proto(request);
    region->bounds =
        tw_bounds_grown(region->bounds, tw_max(tw_max(rules.zone_m, rules.separation.horizontal_m),
                                               rules.nearest ? rules.min_agl_m : 0));
    return ok;
}

static bool add_own_zones(const Talweg__V1__JobRequest *request, const tw_job_region *region,
                          tw_arena *arena, tw_airspace *airspace, tw_error *error) {
    size_t stored = airspace->zone_count;
    tw_zone_array zones = {tw_arena_copy(arena, airspace->zones, stored * sizeof(tw_zone)), stored,
                           stored};
    for (size_t i = 0; i < request->n_zones; i++) {
        tw_prepared_zone prepared;
        if (!tw_zone_prepare(request->zones[i], arena, &prepared, error)) {
            return false;
        }
        if (!*prepared.zone.id) {
            prepared.zone.id = tw_arena_printf(arena, "zones[%zu]", i);
        }
        if (!zones.items || !prepared.zone.id) {
            return tw_no_memory(error);
        }
        if (!tw_zone_select(&prepared, region->bounds, (tw_range){region->from_s, region->until_s},
                            arena, &zones, error)) {
            return false;
        }
    }
    airspace->zones = zones.items;
    airspace->zone_count = zones.count;
    return true;
}

bool tw_job_settings_within(const Talweg__V1__JobRequest *request, const tw_job_context *context,
                            const tw_job_region *region, tw_arena *arena,
                            tw_route_settings *settings, tw_error *error) {
    tw_airspace *airspace = tw_arena_copy(arena, &context->airspace, sizeof *airspace);
    if (airspace && TW_HAS(request, flat_terrain_m)) {
        airspace->terrain = tw_terrain_flat(arena, request->flat_terrain_m);
    } else if (airspace && !airspace->terrain) {
        airspace->terrain = tw_terrain_of(arena, NULL, 0);
    }
    if (!airspace || !airspace->terrain) {
        return tw_no_memory(error);
    }
    if (!tw_sites_add(request->sites, request->n_sites, arena, airspace, error)) {
        return false;
    }
    tw_job_wind_choose(request, airspace);
    *settings = tw_settings_from_proto(request);
    settings->airspace = airspace;
    settings->monitor = context->monitor;
    return (request->n_zones == 0 || add_own_zones(request, region, arena, airspace, error)) &&
           tw_permits_apply(request, arena, airspace, error);
}

bool tw_job_settings(const Talweg__V1__JobRequest *request, const tw_job_context *context,
                     tw_arena *arena, tw_route_settings *settings, tw_error *error) {
    tw_job_region region = {0};
    return (request->n_zones == 0 || tw_job_find_region(request, context->now_s, &region, error)) &&
           tw_job_settings_within(request, context, &region, arena, settings, error);
}

bool tw_run_conclude(tw_run *run, const tw_outcome *outcome, tw_error *error) {
    run->job->time_limited |= outcome->cut_short || outcome->reason == TW_TIME_LIMIT;
    if (outcome->reason == TW_FOUND) {
        return true;
    }
    run->job->state = TALWEG__V1__JOB_STATE__JOB_STATE_NO_ROUTE;
    run->job->reason = tw_reason_to_proto(outcome, run->arena);
    return run->job->reason || tw_no_memory(error);
}

bool tw_run_warn(tw_run *run, const char *text, tw_error *error) {
    Talweg__V1__Job *job = run->job;
    size_t capacity = job->n_warnings;
    char *copy = tw_arena_text(run->arena, text, strlen(text));
    if (!copy ||
        !tw_arena_grow(run->arena, &job->warnings, &capacity, job->n_warnings + 1, sizeof copy)) {
        return tw_no_memory(error);
    }
    job->warnings[job->n_warnings++] = copy;
    return true;
}

static bool run_kind(tw_run *run, const tw_monitor *monitor, tw_error *error) {
    tw_flight *flights = TW_NEW(run->arena, tw_flight, run->flight_count);
    if (!flights) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < run->flight_count; i++) {
        if (!tw_job_flight(run->request, i, run->context->now_s, run->arena, &flights[i], error)) {
            return false;
        }
    }
    run->flights = flights;
    if (!tw_job_settings(run->request, run->context, run->arena, &run->settings, error)) {
        return false;
    }
    run->settings.monitor = monitor;
    if (!tw_run_with_escapes(run, KINDS[run->request->kind], error)) {
        return false;
    }
    Talweg__V1__Clearance *rules = tw_clearance_to_proto(&run->settings.rules, run->arena);
    for (size_t i = 0; i < run->job->n_plans; i++) {
        run->job->plans[i]->rules = rules;
        if (!tw_permits_name_entered(run->settings.airspace, run->arena, run->job->plans[i],
                                     error)) {
            return false;
        }
    }
    return (rules || tw_no_memory(error)) && tw_run_report_wind(run, error) &&
           tw_run_warn_of_no_error(run, error);
}

// A job with room for the reason that it failed, since that reason may be a lack of memory.
typedef struct {
    Talweg__V1__Job job;
    Talweg__V1__Reason reason;
    char message[sizeof((tw_error){0}.field) + sizeof((tw_error){0}.message) + 1];
} job_record;

static void record_failure(job_record *record, const tw_error *cause) {
    snprintf(record->message, sizeof record->message, "%s%s%s", cause->field,
             *cause->field ? ": " : "", cause->message);
    record->reason = (Talweg__V1__Reason)TALWEG__V1__REASON__INIT;
    record->reason.message = record->message;
    record->reason.code = TALWEG__V1__REASON_CODE__REASON_CODE_INTERNAL;
    if (cause->kind == TW_ERROR_NO_MEMORY) {
        record->reason.code = TALWEG__V1__REASON_CODE__REASON_CODE_OUT_OF_MEMORY;
    } else if (cause->kind == TW_ERROR_INVALID || cause->kind == TW_ERROR_TOO_LARGE ||
               cause->kind == TW_ERROR_UNSUPPORTED) {
        record->reason.code = TALWEG__V1__REASON_CODE__REASON_CODE_INVALID_REQUEST;
    } else if (strcmp(cause->code, "verifier_rejected") == 0) {
        record->reason.code = TALWEG__V1__REASON_CODE__REASON_CODE_VERIFIER_REJECTED;
    }
    record->job = (Talweg__V1__Job)TALWEG__V1__JOB__INIT;
    record->job.state = TALWEG__V1__JOB_STATE__JOB_STATE_FAILED;
    record->job.reason = &record->reason;
}

bool tw_job_run(const Talweg__V1__JobRequest *request, const tw_job_context *context,
                tw_arena *arena, Talweg__V1__Job **job, tw_error *error) {
    tw_stopwatch stopwatch;
    tw_stopwatch_start(&stopwatch, context->monitor,
                       TW_HAS(request, time_limit_ms)
                           ? request->time_limit_ms
                           : KINDS[request->kind]->default_time_limit_ms);
    job_record *record = TW_NEW(arena, job_record, 1);
    if (!record) {
        return tw_no_memory(error);
    }
    record->job = (Talweg__V1__Job)TALWEG__V1__JOB__INIT;
    record->job.state = TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED;
    tw_run run = {.request = request,
                  .context = context,
                  .flight_count = request->n_flights,
                  .arena = arena,
                  .job = &record->job};
    bool ran = run_kind(&run, &stopwatch.monitor, error);
    // A tile that failed to load looks like unknown ground, which is no verdict on the request.
    if ((run.settings.airspace && !tw_terrain_intact(run.settings.airspace->terrain, error)) ||
        (!ran && error->kind == TW_ERROR_UNAVAILABLE)) {
        return false;
    }
    if (!ran) {
        record_failure(record, error);
    }
    *job = &record->job;
    (*job)->kind = request->kind == KIND(UNSPECIFIED) ? KIND(ROUTE) : request->kind;
    (*job)->progress = 1;
    (*job)->compute_ms = tw_thousandths(tw_elapsed_ms(&stopwatch.monitor));
    return true;
}
