#include "service/flights/supervisor.h"

#include <stdlib.h>

#include "service/bus.h"
#include "service/flights/hooks.h"
#include "service/log.h"
#include "storage/flights_replans.h"
#include "storage/flights_reports.h"

// A notice wakes the replan workers. The poll finds retries, and leases that have run out.
static const double REPLAN_POLL_S = 0.5;
static const double CLOSE_EVERY_S = 0.5;
// Old events go within this share of their retention, and at least this often.
static const double CLEANING_SHARE = 0.25, CLEAN_EVERY_S = 60;

static bool carry_on(bool ok, bool more, const char *event, const tw_error *error) {
    if (!ok && error->kind != TW_ERROR_UNAVAILABLE) {
        tw_log(TW_LOG_ERROR, event, TW_LOG_CAUSE(error));
    }
    return ok && more;
}

static bool close_flights(void *context) {
    tw_service *service = context;
    tw_error error;
    bool more = false;
    tw_db *db = tw_db_acquire(service->pool, &error);
    bool ok = db && tw_events_end_overdue(db, &more, &error);
    tw_db_release(db);
    return carry_on(ok, more, "ending_flights_failed", &error);
}

static bool flush_reports(void *context) {
    tw_service *service = context;
    tw_report_cache *cache = service->flights->reports;
    tw_report_cache_trim(cache);
    if (!tw_report_cache_is_dirty(cache)) {
        return false;
    }
    tw_error error;
    tw_db *db = tw_db_acquire(service->pool, &error);
    bool ok = db && tw_report_cache_flush(cache, db, &error);
    tw_db_release(db);
    return carry_on(ok, false, "storing_reports_failed", &error);
}

static bool listen_for_silence(void *context) {
    tw_error error;
    bool more = false;
    bool ok = tw_review_silent_aircraft(context, &more, &error);
    return carry_on(ok, more, "reviewing_silence_failed", &error);
}

static void forget_flight(void *context, const char *payload) {
    tw_report_cache_forget(context, payload);
}

static bool clean_up(void *context) {
    tw_service *service = context;
    tw_error error;
    bool more = false;
    tw_db *db = tw_db_acquire(service->pool, &error);
    bool ok = db && tw_events_expire(db, service->config.event_retention_s,
                                     service->config.job_retention_s, &more, &error);
    tw_db_release(db);
    return carry_on(ok, more, "expiring_events_failed", &error);
}

static void wake_workers(void *context, const char *payload) {
    (void)payload;
    tw_workers_wake(context);
}

static bool start_workers(tw_service *service, tw_error *error) {
    struct tw_flights *flights = service->flights;
    const tw_config *config = &service->config;
    flights->replanner.service = service;
    if (!(flights->replanner.pool = tw_pool_create(config->database_url, config->replan_workers))) {
        return tw_no_memory(error);
    }
    tw_workers_setup replans = {"replans",           config->replan_workers, tw_replan_step,
                                &flights->replanner, REPLAN_POLL_S,          0};
    tw_workers_setup closer = {"flight-ends", 1, close_flights, service, CLOSE_EVERY_S, 0};
    tw_workers_setup cleaner = {"event-expiry",
                                config->event_retention_s > 0,
                                clean_up,
                                service,
                                tw_min(CLEANING_SHARE * config->event_retention_s, CLEAN_EVERY_S),
                                0};
    flights->silence.service = service;
    tw_workers_setup listener = {"silence",     1, listen_for_silence, &flights->silence,
                                 CLOSE_EVERY_S, 0};
    return (flights->listener = tw_workers_start(&listener, error)) &&
           (flights->replan_workers = tw_workers_start(&replans, error)) &&
           (flights->closer = tw_workers_start(&closer, error)) &&
           (flights->cleaner = tw_workers_start(&cleaner, error)) &&
           tw_bus_subscribe(service->bus, TW_REPLANS_CHANNEL, wake_workers, flights->replan_workers,
                            error);
}

bool tw_flights_start(tw_service *service, tw_error *error) {
    struct tw_flights *flights = service->flights = calloc(1, sizeof *flights);
    if (!flights || !(flights->reports = tw_report_cache_create())) {
        return tw_no_memory(error);
    }
    tw_workers_setup flusher = {"reports", 1, flush_reports, service, TW_REPORT_FLUSH_S, 0};
    return tw_hub_start(&flights->hub, service->config.database_url, error) &&
           tw_bus_subscribe(service->bus, TW_EVENTS_CHANNEL, wake_workers, flights->hub.feeder,
                            error) &&
           (flights->flusher = tw_workers_start(&flusher, error)) &&
           tw_bus_subscribe(service->bus, TW_FLIGHT_CHANGES_CHANNEL, forget_flight,
                            flights->reports, error) &&
           (service->config.role == TW_ROLE_API || start_workers(service, error));
}

void tw_flights_stop(tw_service *service) {
    struct tw_flights *flights = service->flights;
    if (!flights) {
        return;
    }
    flights->replanner.stopping = true;
    tw_workers_stop(flights->replan_workers);
    tw_workers_stop(flights->closer);
    tw_workers_stop(flights->cleaner);
    tw_workers_stop(flights->listener);
    tw_workers_stop(flights->flusher);
    if (flights->reports) {
        flush_reports(service);
    }
    tw_report_cache_free(flights->reports);
    tw_pool_free(flights->replanner.pool);
    tw_hub_stop(&flights->hub);
    free(flights);
    service->flights = NULL;
}

bool tw_flights_airspace_changed(tw_db *db, const tw_airspace_changes *changes, tw_arena *arena,
                                 tw_error *error) {
    return tw_replans_queue_changes(db, changes, arena, error);
}
