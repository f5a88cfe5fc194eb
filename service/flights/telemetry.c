// Taking reports. A routine one costs no database work: see report_cache.h.
#include "service/airspace/snapshot.h"
#include "service/engine/convert.h"
#include "service/engine/validate.h"
#include "service/flights/directives.h"
#include "service/flights/flights.h"
#include "service/flights/supervisor.h"
#include "service/metrics.h"
#include "storage/system/clock.h"

// A report may be stamped this far ahead of the service's clock, and then counts as made now.
static const double MAX_CLOCK_LEAD_S = 5, MAX_REPORT_AGE_S = 30;
static const double MAX_SPEED_MPS = 500, MAX_ENERGY_WH = 1e7;
// For so long after its end, a flight's aircraft can begin to hold airspace again by reporting.
static const double REVIVAL_S = 3600;
enum {
    MAX_BATCH_REPORTS = 10000
};

// What the reports of one request share.
typedef struct {
    tw_service *service;
    const char *owner;
    tw_db *db; // null until a report needs one
    tw_airspace_version version;
    bool has_version;
} reception;

typedef struct {
    reception *shared;
    const char *flight_id;
    Talweg__V1__Telemetry telemetry; // as it is stored: with its time, and its height AMSL
    tw_altitude altitude;            // as it was given
    double ground_m;                 // of the stored terrain; NaN until it has been looked up
    bool ground_sought;
    double now_s;
    tw_directives directives;
    Talweg__V1__TelemetryReceipt *receipt;
    tw_arena *scratch;
} taking;

static bool validate(const Talweg__V1__Telemetry *report, double now_s, tw_error *error) {
    if (!report) {
        return tw_invalid(error, NULL, "the telemetry is required");
    }
    Talweg__V1__Stop place = TALWEG__V1__STOP__INIT;
    place.has_lat_case = TW_HAS(report, lat);
    place.has_lon_case = TW_HAS(report, lon);
    place.has_alt_m_case = TW_HAS(report, alt_m);
    place.lat = report->lat;
    place.lon = report->lon;
    place.alt_m = report->alt_m;
    place.alt_ref = report->alt_ref;
    double age_s = now_s - tw_timestamp_seconds(report->measured_at, now_s);
    return tw_stop_validate(&place, error) &&
           tw_validate_between(TW_GET(report, heading_deg, 0), -360, 360, "heading_deg", error) &&
           tw_validate_between(TW_GET(report, speed_mps, 0), 0, MAX_SPEED_MPS, "speed_mps",
                               error) &&
           tw_validate_between(report->climb_mps, -MAX_SPEED_MPS, MAX_SPEED_MPS, "climb_mps",
                               error) &&
           tw_validate_between(TW_GET(report, remaining_wh, 0), 0, MAX_ENERGY_WH, "remaining_wh",
                               error) &&
           ((unsigned)report->status <= TW_STATUS_LANDED ||
            tw_invalid(error, "status", "must be on_ground, airborne, returning or landed")) &&
           ((age_s >= -MAX_CLOCK_LEAD_S && age_s <= MAX_REPORT_AGE_S) ||
            tw_invalid(error, "measured_at",
                       "is %.1f s %s; it must be within the last %g s: check the sender's clock",
                       fabs(age_s), age_s > 0 ? "ago" : "ahead", MAX_REPORT_AGE_S));
}

static bool connect_once(reception *shared, tw_error *error) {
    if (!shared->db) {
        shared->db = tw_db_acquire(shared->service->pool, error);
    }
    return shared->db != NULL;
}

static bool find_ground(taking *work, tw_error *error) {
    reception *shared = work->shared;
    if (work->ground_sought) {
        return true;
    }
    if (!connect_once(shared, error) ||
        !(shared->has_version || tw_airspace_read_version(shared->db, &shared->version, error))) {
        return false;
    }
    shared->has_version = work->ground_sought = true;
    tw_geo place = {work->telemetry.lat, work->telemetry.lon};
    tw_snapshot snapshot = {0};
    // No zone is active at the beginning of time, so few are loaded.
    tw_job_region region = {tw_bounds_grown(tw_bounds_of(place), 1), 0, 0};
    bool ok = tw_snapshot_open_at(shared->service, shared->db, shared->version, &region,
                                  work->scratch, &snapshot, error);
    if (ok) {
        work->ground_m = tw_terrain_height_m(snapshot.airspace.terrain, place);
        ok = tw_terrain_intact(snapshot.airspace.terrain, error);
    }
    tw_snapshot_close(&snapshot);
    return ok;
}

static double ground_for_m(const taking *work, const tw_flight_row *row) {
    return isnan(row->flat_terrain_m) ? work->ground_m : row->flat_terrain_m;
}

static bool lacks_ground(const taking *work, const tw_flight_row *row) {
    return work->altitude.agl && isnan(ground_for_m(work, row));
}

// Gives the report to the state machine, and fills the receipt. False when memory runs out.
static bool supervise(taking *work, tw_flight_row *row, const tw_flight *flight) {
    Talweg__V1__Telemetry *given = &work->telemetry;
    Talweg__V1__TelemetryReceipt *receipt = work->receipt;
    tw_supervision *state = &row->supervision;
    double ground_m = ground_for_m(work, row);
    given->alt_m = tw_amsl_over_m(work->altitude, ground_m);
    // After a failover an aircraft may name a revision that was lost. Its position still counts.
    uint32_t revision = given->revision <= row->revision ? given->revision : 0;
    tw_report report = {.aircraft = {.time_s = tw_timestamp_seconds(given->measured_at, 0),
                                     .place = {given->lat, given->lon},
                                     .alt_m = given->alt_m,
                                     .heading_deg = TW_GET(given, heading_deg, NAN),
                                     .ground_mps = TW_GET(given, speed_mps, NAN),
                                     .climb_mps = given->climb_mps},
                        .ground_m = ground_m,
                        .revision = revision,
                        .has_remaining_wh = TW_HAS(given, remaining_wh),
                        .remaining_wh = given->remaining_wh,
                        .status = (tw_aircraft_status)given->status};
    tw_assignment assignment = tw_assignment_of(&work->shared->service->config, row, flight);
    tw_directives *directives = &work->directives;
    bool long_over = assignment.ended && !tw_is_airborne(state->conformance) &&
                     work->now_s > tw_max(row->ends_s, state->aircraft.time_s) + REVIVAL_S;
    *directives = (tw_directives){.ignored = true};
    if (!long_over &&
        !tw_supervise_report(state, &assignment, &report, work->scratch, directives)) {
        return false;
    }
    row->telemetry = directives->ignored ? NULL : given;
    receipt->state = directives->ending ? tw_ending_state(directives)
                                        : tw_flight_state(row->state, row->course.depart_s, state);
    receipt->revision = row->revision;
    receipt->deviation_m = tw_thousandths(directives->deviation_m);
    receipt->strayed = directives->needs_plan;
    receipt->conformance = (Talweg__V1__Conformance)state->conformance;
    receipt->doubted = state->doubted && !directives->ignored;
    receipt->ignored = directives->ignored;
    return true;
}

static bool judge_copy(void *context, tw_flight_row *row, const tw_flight *flight) {
    taking *work = context;
    // The clock ends a flight that is not in the air, and no copy hears of that.
    bool may_have_ended = tw_flight_is_live(row) && work->now_s > row->ends_s &&
                          !tw_is_airborne(row->supervision.conformance);
    return !may_have_ended && !lacks_ground(work, row) &&
           work->telemetry.revision <= row->revision && supervise(work, row, flight) &&
           tw_is_routine(&work->directives);
}

// The ground is looked up only for a report that is not routine without it.
static bool judge_stored(taking *work, tw_flight_row *row, const tw_flight *flight,
                         tw_error *error) {
    tw_flight_row loaded = *row;
    if (lacks_ground(work, row)) {
        return tw_fail(error, TW_ERROR_INVALID, "no_terrain", "alt_ref",
                       "the ground at this place is unknown; report amsl or ellipsoid");
    }
    if (!supervise(work, row, flight)) {
        return tw_no_memory(error);
    }
    if (tw_is_routine(&work->directives) || !isnan(ground_for_m(work, row))) {
        return true;
    }
    *row = loaded;
    return find_ground(work, error) && (supervise(work, row, flight) || tw_no_memory(error));
}

static bool try_stored(taking *work, bool *done, tw_error *error) {
    reception *shared = work->shared;
    tw_report_cache *cache = shared->service->flights->reports;
    uint64_t epoch = tw_report_cache_epoch(cache, work->flight_id);
    tw_flight_row row;
    tw_flight flight;
    if (!connect_once(shared, error) ||
        !tw_load_supervised(shared->service, shared->db, shared->owner, work->flight_id,
                            work->scratch, &row, error) ||
        !tw_flight_outline(&row, work->scratch, &flight, error)) {
        return false;
    }
    bool was_airborne = tw_is_airborne(row.supervision.conformance);
    if (!judge_stored(work, &row, &flight, error)) {
        return false;
    }
    *done = work->directives.ignored ||
            (tw_is_routine(&work->directives) && tw_report_cache_keep(cache, &row, &flight, epoch));
    // Other replicas should soon know that an aircraft has begun to report.
    if (*done && !was_airborne) {
        tw_workers_wake(shared->service->flights->flusher);
    }
    tw_transition transition = {&row, work->directives, tw_ending_state(&work->directives)};
    return *done ||
           tw_carry_out(shared->service, shared->db, &transition, work->scratch, done, error);
}

static bool try_copy(taking *work) {
    const reception *shared = work->shared;
    return tw_report_cache_judge(shared->service->flights->reports, shared->owner, work->flight_id,
                                 judge_copy, work);
}

static bool take(taking *work, const Talweg__V1__Telemetry *given, tw_arena *arena,
                 tw_error *error) {
    if (!validate(given, work->now_s, error) ||
        !tw_altitude_from_proto(given->alt_m, given->alt_ref, (tw_geo){given->lat, given->lon},
                                &work->altitude, error)) {
        return false;
    }
    double time_s = tw_min(tw_timestamp_seconds(given->measured_at, work->now_s), work->now_s);
    work->telemetry = *given;
    work->telemetry.alt_ref = TALWEG__V1__ALT_REF__ALT_REF_AMSL;
    if (!(work->telemetry.measured_at = tw_timestamp_new(arena, time_s))) {
        return tw_no_memory(error);
    }
    bool done = try_copy(work);
    if (!done && work->altitude.agl) {
        if (!find_ground(work, error)) {
            return false;
        }
        done = try_copy(work);
    }
    for (int i = 0; !done && i < TW_TRANSITION_TRIES; i++) {
        if (!try_stored(work, &done, error)) {
            return false;
        }
    }
    return done || tw_flight_kept_changing(error);
}

static bool take_report(reception *shared, const Talweg__V1__ReportTelemetryRequest *request,
                        tw_arena *arena, Talweg__V1__TelemetryReceipt **receipt, tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    taking work = {.shared = shared,
                   .flight_id = request->id,
                   .ground_m = NAN,
                   .now_s = tw_now_s(),
                   .receipt = *receipt = TW_MESSAGE(arena, telemetry_receipt),
                   .scratch = &scratch};
    bool ok = work.receipt ? take(&work, request->telemetry, arena, error) : tw_no_memory(error);
    tw_metric_add(TW_METRIC_REPORTS, ok);
    tw_arena_free(&scratch);
    return ok;
}

bool tw_report_telemetry(tw_service *service, const tw_caller *caller,
                         const Talweg__V1__ReportTelemetryRequest *request, tw_arena *arena,
                         Talweg__V1__TelemetryReceipt **response, tw_error *error) {
    reception shared = {.service = service, .owner = caller->owner};
    bool ok = take_report(&shared, request, arena, response, error);
    tw_db_release(shared.db);
    return ok;
}

// A report that is at fault is refused alone. Any other error fails the batch.
static bool take_result(reception *shared, const Talweg__V1__ReportTelemetryRequest *request,
                        tw_arena *arena, Talweg__V1__TelemetryResult *result, tw_error *error) {
    result->result_case = TALWEG__V1__TELEMETRY_RESULT__RESULT_RECEIPT;
    if (take_report(shared, request, arena, &result->receipt, error)) {
        return true;
    }
    if (error->kind != TW_ERROR_INVALID && error->kind != TW_ERROR_NOT_FOUND &&
        error->kind != TW_ERROR_CONFLICT) {
        return false;
    }
    Talweg__V1__TelemetryRefusal *refusal = result->refusal = TW_MESSAGE(arena, telemetry_refusal);
    result->result_case = TALWEG__V1__TELEMETRY_RESULT__RESULT_REFUSAL;
    if (refusal) {
        refusal->code = (char *)error->code;
        refusal->field = tw_arena_printf(arena, "%s", error->field);
        refusal->detail = tw_arena_printf(arena, "%s", error->message);
    }
    return (refusal && refusal->field && refusal->detail) || tw_no_memory(error);
}

bool tw_report_telemetry_batch(tw_service *service, const tw_caller *caller,
                               const Talweg__V1__ReportTelemetryBatchRequest *request,
                               tw_arena *arena, Talweg__V1__TelemetryResultList **response,
                               tw_error *error) {
    if (request->n_reports == 0) {
        return tw_invalid(error, "reports", "needs at least one report");
    }
    if (request->n_reports > MAX_BATCH_REPORTS) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "too_large", "reports",
                       "has %zu reports, and the limit is %d", request->n_reports,
                       MAX_BATCH_REPORTS);
    }
    Talweg__V1__TelemetryResultList *list = *response = TW_MESSAGE(arena, telemetry_result_list);
    if (!list ||
        !(list->results = TW_NEW(arena, Talweg__V1__TelemetryResult *, request->n_reports))) {
        return tw_no_memory(error);
    }
    reception shared = {.service = service, .owner = caller->owner};
    bool ok = true;
    for (size_t i = 0; ok && i < request->n_reports; i++) {
        Talweg__V1__TelemetryResult *result = list->results[list->n_results++] =
            TW_MESSAGE(arena, telemetry_result);
        ok = result ? take_result(&shared, request->reports[i], arena, result, error)
                    : tw_no_memory(error);
    }
    tw_db_release(shared.db);
    return ok;
}
