#include "service/flights/replan.h"

#include "service/flights/directives.h"
#include "service/flights/publish.h"
#include "service/flights/revise.h"
#include "service/log.h"
#include "service/metrics.h"
#include "service/workers.h"
#include "storage/flights_reports.h"
#include "storage/system/clock.h"

static const double RENEW_EVERY_S = 0.25;
// A flight is told of its battery at most this often.
static const double LOW_ENERGY_QUIET_S = 60;
// A revision is planned again this often if it clashes, or comes too late for its aircraft. A late
// one is then sent all the same, and one that clashes goes back in the queue.
enum {
    MAX_TRIES = 3
};

typedef struct {
    tw_replanner *replanner;
    tw_db *db;
    tw_replan replan;
    double renewed_s;
    bool abandoned;
    tw_arena *arena;
    tw_error *error;
} lease;

// Renews the lease on the way. A replan that is not urgent gives way to a newer trigger, and one
// that is not pressing to one that is.
static bool should_stop(void *context) {
    lease *held = context;
    if (!held->abandoned && tw_monotonic_s() >= held->renewed_s + RENEW_EVERY_S) {
        tw_error ignored;
        tw_renewal renewal;
        held->renewed_s = tw_monotonic_s();
        held->abandoned =
            !tw_replans_renew(held->db, &held->replan, held->replanner->service->config.lease_s,
                              &renewal, &ignored) ||
            !renewal.held || (renewal.superseded && !held->replan.urgent) ||
            (renewal.others_pressing && !held->replan.pressing) || held->replanner->stopping;
    }
    return held->abandoned;
}

static void report(const lease *held, const tw_change *change) {
    bool routed = change->row.state == TW_STATE(ACTIVE);
    double latency_s = tw_now_s() - held->replan.due_s;
    tw_metric_add(routed ? TW_METRIC_REPLANS_REPLANNED : TW_METRIC_REPLANS_NO_ROUTE, 1);
    tw_latency_observe(TW_LATENCY_REPLAN, latency_s);
    tw_log(routed ? TW_LOG_INFO : TW_LOG_WARN, routed ? "flight_replanned" : "flight_no_route",
           TW_LOG_TEXT("flight_id", change->row.id),
           TW_LOG_NUMBER("revision", change->row.revision),
           TW_LOG_TEXT("reason", change->revision->reason->message),
           TW_LOG_NUMBER("latency_ms", rint(latency_s * 1000)));
}

// The replan is abandoned if its lease has gone to another worker.
static bool finish(lease *held, const tw_flight_row *flight) {
    double retry_s = held->replan.attempts > TW_MAX_LOST_WORKERS
                         ? NAN
                         : tw_retry_s(&held->replanner->service->config, flight, tw_now_s());
    bool holds_lease;
    bool ok = tw_replans_finish(held->db, &held->replan, retry_s, &holds_lease, held->error);
    held->abandoned = !holds_lease;
    return ok;
}

static bool alert(const lease *held, const tw_change *change) {
    Talweg__V1__Reason reason = TALWEG__V1__REASON__INIT;
    Talweg__V1__Revision detail = TALWEG__V1__REVISION__INIT;
    reason.code = TALWEG__V1__REASON_CODE__REASON_CODE_LOW_ENERGY;
    reason.message = (char *)change->low_energy;
    detail.reason = &reason;
    return !change->low_energy ||
           tw_flights_alert(held->db, change->row.id, TW_EVENT(LOW_ENERGY), &detail,
                            LOW_ENERGY_QUIET_S, held->arena, held->error);
}

static bool store(lease *held, tw_change *change, bool *done) {
    tw_db *db = held->db;
    tw_changes changes = {change, 1, 1};
    tw_fitting fitting;
    if (!tw_db_begin(db, held->error) ||
        !tw_reserve(held->replanner->service, db, &changes, held->arena, &fitting, held->error)) {
        return false;
    }
    bool refused = tw_is_refused(&fitting.refusal);
    if (!refused && (!tw_queue_followers(db, &changes, &fitting, held->arena, held->error) ||
                     !finish(held, &change->row))) {
        return false;
    }
    if (refused || held->abandoned) {
        tw_db_rollback(db);
        return true;
    }
    *done = tw_announce(db, &changes, held->arena, held->error) && alert(held, change) &&
            tw_db_commit(db, held->error);
    if (*done) {
        report(held, change);
    }
    return *done;
}

// Lengthens `*lead_s` if the revision came too late.
static bool try_once(lease *held, bool last_try, double *lead_s, bool *done) {
    tw_service_connection connection = {held->replanner->service, held->db};
    tw_flight_row flight;
    if (!tw_load_supervised(connection.service, held->db, NULL, held->replan.flight_id, held->arena,
                            &flight, held->error)) {
        return false;
    }
    tw_monitor monitor = {.context = held, .should_stop = should_stop};
    tw_reviser reviser = {.surroundings = tw_stored_surroundings(&connection),
                          .config = &connection.service->config,
                          .replan = &held->replan,
                          .lead_s = *lead_s,
                          .monitor = &monitor,
                          .arena = held->arena};
    tw_change change = {.row = flight};
    if (tw_flight_is_live(&flight) && !tw_revise(&reviser, &flight, &change, held->error)) {
        return false;
    }
    if (held->abandoned) {
        return true;
    }
    if (!change.revision) {
        *done = true;
        return alert(held, &change) && finish(held, &flight);
    }
    double late_s = tw_now_s() - change.due_s;
    if (late_s > 0 && !last_try) {
        *lead_s = 2 * (*lead_s + late_s);
        return true;
    }
    return store(held, &change, done);
}

static bool run(lease *held) {
    const tw_config *config = &held->replanner->service->config;
    double lead_s = config->replan_lead_s;
    bool ok = true, done = false;
    for (int i = 1; ok && !done && !held->abandoned && i <= MAX_TRIES; i++) {
        tw_arena memory = {.limit_bytes = config->job_memory_mib * TW_MIB};
        held->arena = &memory;
        ok = try_once(held, i == MAX_TRIES, &lead_s, &done);
        held->arena = NULL;
        tw_arena_free(&memory);
    }
    // After any other error the lease runs out first, so that a lasting one does not spin.
    tw_db_rollback(held->db);
    bool passing = !ok && (held->error->kind == TW_ERROR_CONFLICT ||
                           held->error->kind == TW_ERROR_UNAVAILABLE);
    tw_error ignored;
    if ((ok && !done) || passing) {
        tw_replans_release(held->db, &held->replan, &ignored);
    }
    return ok;
}

bool tw_replan_step(void *context) {
    tw_replanner *replanner = context;
    const tw_config *config = &replanner->service->config;
    tw_arena arena = {0};
    tw_error error;
    lease held = {.replanner = replanner, .renewed_s = tw_monotonic_s(), .error = &error};
    // Of several workers, one is always left for flights that are in the air and may be in danger.
    unsigned unhurried = ++replanner->unhurried;
    bool pressing_only = unhurried > 1 && unhurried >= config->replan_workers;
    held.db = tw_db_acquire(replanner->pool, &error);
    bool claimed =
        held.db &&
        tw_replans_claim(held.db, pressing_only, config->lease_s, &arena, &held.replan, &error) &&
        held.replan.flight_id;
    bool can_wait = claimed && !held.replan.pressing, ok = claimed;
    replanner->unhurried -= !can_wait;
    if (claimed) {
        tw_workers_wake_peer();
        ok = run(&held);
    }
    if (claimed && !ok) {
        tw_log(TW_LOG_ERROR, "replan_failed", TW_LOG_TEXT("flight_id", held.replan.flight_id),
               TW_LOG_CAUSE(&error));
    }
    replanner->unhurried -= can_wait;
    tw_db_release(held.db);
    tw_arena_free(&arena);
    return ok;
}
