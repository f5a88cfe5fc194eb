#include "service/flights/directives.h"

#include "service/flights/encounters.h"
#include "service/flights/supervisor.h"
#include "service/flights/traffic.h"
#include "service/log.h"
#include "service/metrics.h"
#include "storage/events.h"
#include "storage/flights_reports.h"
#include "storage/system/clock.h"

#define REASON(name) TALWEG__V1__REASON_CODE__REASON_CODE_##name

// A flight is told of proximity at most this often.
static const double PROXIMITY_QUIET_S = 15;

typedef struct {
    tw_service *service;
    tw_db *db;
    const tw_transition *transition;
    tw_legs legs; // of what the flight holds besides its course
    tw_encounters encounters;
    double now_s;
    tw_arena *arena;
    tw_error *error;
} carrying;

bool tw_load_supervised(tw_service *service, tw_db *db, const char *owner, const char *id,
                        tw_arena *arena, tw_flight_row *row, tw_error *error) {
    return tw_flights_load(db, owner, id, arena, row, error) &&
           tw_report_cache_update(service->flights->reports, row, arena, error);
}

Talweg__V1__FlightState tw_ending_state(const tw_directives *directives) {
    return directives->ending == TW_ARRIVED            ? TW_STATE(COMPLETED)
           : directives->ending == TW_LANDED_ELSEWHERE ? TW_STATE(CANCELLED)
                                                       : TW_STATE(UNSPECIFIED);
}

bool tw_flight_kept_changing(tw_error *error) {
    return tw_fail(error, TW_ERROR_CONFLICT, "conflict", NULL,
                   "the flight kept changing; try again");
}

static bool find_encounters(carrying *work) {
    const tw_flight_row *row = work->transition->row;
    tw_flight_rows near;
    if (!work->transition->directives.holds_changed || row->supervision.likely.count == 0) {
        return true;
    }
    return tw_flights_lock_cells(work->db, &work->legs, work->arena, work->error) &&
           tw_flights_near(work->db, &work->legs, work->arena, &near, work->error) &&
           (tw_find_encounters(row, &near, work->now_s, work->service->config.replan_lead_s,
                               work->arena, &work->encounters) ||
            tw_no_memory(work->error));
}

static bool queue_replans(carrying *work) {
    tw_triggers *triggers = &work->encounters.triggers;
    tw_trigger own = {work->transition->row->id, TW_CAUSE(STRAYED), work->now_s - 1, work->now_s};
    const tw_directives *directives = &work->transition->directives;
    own.cause = directives->replan ? own.cause : TW_CAUSE(RETRY);
    if ((directives->replan || directives->review_battery || directives->review_wait) &&
        !TW_PUSH(work->arena, triggers, own)) {
        return tw_no_memory(work->error);
    }
    tw_airspace_version version;
    return triggers->count == 0 || (tw_airspace_hold(work->db, &version, work->error) &&
                                    tw_replans_queue(work->db, triggers, work->arena, work->error));
}

// A null `message` means that memory ran out.
static bool alert(const carrying *work, const tw_flight_row *flight, Talweg__V1__EventType type,
                  Talweg__V1__ReasonCode code, const char *message) {
    Talweg__V1__Reason reason = TALWEG__V1__REASON__INIT;
    Talweg__V1__Cause traffic = TALWEG__V1__CAUSE__INIT;
    Talweg__V1__Revision detail = TALWEG__V1__REVISION__INIT;
    bool proximity = type == TW_EVENT(PROXIMITY);
    reason.code = code;
    reason.message = (char *)message;
    traffic.kind = TW_CAUSE(TRAFFIC);
    detail.reason = &reason;
    detail.cause = proximity ? &traffic : NULL;
    return message ? tw_flights_alert(work->db, flight->id, type, &detail,
                                      proximity ? PROXIMITY_QUIET_S : 0, work->arena, work->error)
                   : tw_no_memory(work->error);
}

static bool alert_proximity(const carrying *work, const tw_flight_row *flight,
                            const tw_flight_row *other, double conflict_s) {
    const char *label = tw_flight_label(flight->owner, other, work->arena);
    return alert(work, flight, TW_EVENT(PROXIMITY), REASON(CONFLICT),
                 label ? tw_arena_printf(work->arena, "it may lose separation from %s in %.0f s",
                                         label, conflict_s - work->now_s)
                       : NULL);
}

static const char *describe_nonconformance(const carrying *work) {
    const tw_flight_row *row = work->transition->row;
    const tw_supervision *state = &row->supervision;
    if (state->returning) {
        return "the aircraft is returning to its start";
    }
    return state->follows_former
               ? tw_arena_printf(work->arena, "the aircraft has not taken up revision %u",
                                 row->revision)
               : tw_arena_printf(work->arena,
                                 "the aircraft ignores its plans, and is %.0f m off the newest",
                                 work->transition->directives.deviation_m);
}

static bool alert_conformance(const carrying *work) {
    const tw_flight_row *row = work->transition->row;
    switch (work->transition->directives.alert) {
    case TW_ALERT_NONCONFORMING:
        return alert(work, row, TW_EVENT(NONCONFORMING), REASON(OFF_PLAN),
                     describe_nonconformance(work));
    case TW_ALERT_LOST_LINK:
        return alert(work, row, TW_EVENT(LOST_LINK), REASON(UNSPECIFIED),
                     tw_arena_printf(work->arena, "the aircraft has not reported for %.0f s",
                                     work->now_s - row->supervision.aircraft.time_s));
    case TW_ALERT_CONFORMING:
        return alert(work, row, TW_EVENT(CONFORMING), REASON(UNSPECIFIED),
                     "the aircraft is reporting, and is expected to follow its plans");
    default:
        return true;
    }
}

static bool add_events(const carrying *work) {
    const tw_flight_row *row = work->transition->row;
    tw_array ids = {.arena = work->arena};
    tw_array_add(&ids, tw_param_text(row->id));
    bool ok = (!work->transition->ending || tw_events_announce(work->db, &ids, work->error)) &&
              alert_conformance(work);
    for (size_t i = 0; ok && i < work->encounters.proximities.count; i++) {
        const tw_proximity *near = &work->encounters.proximities.items[i];
        ok = alert_proximity(work, row, near->other, near->conflict_s) &&
             alert_proximity(work, near->other, row, near->conflict_s);
    }
    return ok;
}

static void log_alert(const tw_transition *transition) {
    tw_alert raised = transition->directives.alert;
    if (raised == TW_ALERT_LOST_LINK || raised == TW_ALERT_NONCONFORMING) {
        tw_metric_add(
            raised == TW_ALERT_LOST_LINK ? TW_METRIC_LOST_LINKS : TW_METRIC_NONCONFORMANCES, 1);
        tw_log(TW_LOG_WARN,
               raised == TW_ALERT_LOST_LINK ? "flight_lost_link" : "flight_nonconforming",
               TW_LOG_TEXT("flight_id", transition->row->id));
    }
}

bool tw_carry_out(tw_service *service, tw_db *db, const tw_transition *transition, tw_arena *arena,
                  bool *done, tw_error *error) {
    const tw_flight_row *row = transition->row;
    carrying work = {.service = service,
                     .db = db,
                     .transition = transition,
                     .now_s = tw_now_s(),
                     .arena = arena,
                     .error = error};
    *done = false;
    bool ok = (tw_add_reserve_legs(row, work.now_s, arena, &work.legs) || tw_no_memory(error)) &&
              tw_db_begin(db, error) && find_encounters(&work) &&
              tw_reports_save(db, row, arena, done, error);
    if (ok && *done) {
        ok = tw_flights_save_reserve_legs(db, row->id, &work.legs, arena, error) &&
             (!transition->ending || tw_flights_end(db, row->id, transition->ending, error)) &&
             queue_replans(&work) && add_events(&work) && tw_db_commit(db, error);
    }
    tw_db_rollback(db);
    tw_report_cache_forget(service->flights->reports, row->id);
    if (ok && *done) {
        log_alert(transition);
    }
    return ok;
}
