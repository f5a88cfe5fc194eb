// Giving a flight other stops. Its new plan is made while the caller waits, so that a diversion
// that has no route changes nothing.
#include <string.h>

#include "service/flights/directives.h"
#include "service/flights/enrol.h"
#include "service/flights/flights.h"
#include "service/flights/owners.h"
#include "service/flights/revise.h"
#include "service/flights/supervisor.h"
#include "storage/flights_list.h"
#include "storage/system/clock.h"

enum {
    MAX_TRIES = 4
};

typedef struct {
    tw_service_connection connection;
    const char *owner;
    const Talweg__V1__DivertFlightRequest *request;
    double lead_s;
    tw_arena *arena;
    tw_error *error;
} diverting;

// The new stops are checked as those of a job's flight, and errors name them as the request does.
static bool validate(const diverting *work, const tw_flight_row *row) {
    static const char PREFIX[] = "flights[0].";
    Talweg__V1__JobRequest *commitment;
    tw_flight_order order;
    if (!tw_commitment_load(work->connection.db, row->job_id, work->arena, &commitment,
                            work->error)) {
        return false;
    }
    if (!tw_rebuild_request(row, commitment, work->arena, &order)) {
        return tw_no_memory(work->error);
    }
    order.job->rendezvous = NULL;
    if (tw_job_validate(order.job, work->error)) {
        return true;
    }
    char *field = work->error->field;
    if (strncmp(field, PREFIX, strlen(PREFIX)) == 0) {
        memmove(field, field + strlen(PREFIX), strlen(field) - strlen(PREFIX) + 1);
    }
    return false;
}

// Makes `row` a flight that has the new stops, and has passed none of them.
static bool redirect(const diverting *work, tw_flight_row *row) {
    if (!tw_flight_is_live(row)) {
        return tw_conflict(work->error, "the flight has ended");
    }
    row->via_count = work->request->n_via;
    if (!(row->via_times_s = TW_NEW(work->arena, double, row->via_count))) {
        return tw_no_memory(work->error);
    }
    row->request->via = work->request->via;
    row->request->n_via = work->request->n_via;
    row->request->goal = work->request->goal;
    row->request->search = NULL;
    row->supervision.via_reached = 0;
    for (size_t i = 0; i < row->via_count; i++) {
        row->via_times_s[i] = INFINITY;
    }
    return validate(work, row);
}

static bool store(const diverting *work, tw_change *change, bool *done) {
    tw_service *service = work->connection.service;
    tw_db *db = work->connection.db;
    tw_changes changes = {change, 1, 1};
    tw_fitting fitting;
    if (!tw_db_begin(db, work->error) ||
        !tw_reserve(service, db, &changes, work->arena, &fitting, work->error)) {
        return false;
    }
    if (tw_is_refused(&fitting.refusal)) {
        tw_db_rollback(db);
        return true;
    }
    *done = tw_owner_check_holdings(db, &service->config, work->owner, work->error) &&
            tw_queue_followers(db, &changes, &fitting, work->arena, work->error) &&
            tw_announce(db, &changes, work->arena, work->error) && tw_db_commit(db, work->error);
    tw_report_cache_forget(service->flights->reports, change->row.id);
    return *done;
}

// Lengthens the lead time if the plan came too late.
static bool try_once(diverting *work, bool *done) {
    tw_service *service = work->connection.service;
    tw_replan replan = {.urgent = true, .cause = TALWEG__V1__CAUSE__INIT};
    replan.cause.kind = TW_CAUSE(DIVERTED);
    tw_reviser reviser = {.surroundings = tw_stored_surroundings(&work->connection),
                          .config = &service->config,
                          .replan = &replan,
                          .lead_s = work->lead_s,
                          .arena = work->arena};
    tw_flight_row flight;
    tw_change change;
    if (!tw_load_supervised(service, work->connection.db, work->owner, work->request->id,
                            work->arena, &flight, work->error) ||
        !redirect(work, &flight) || !tw_revise(&reviser, &flight, &change, work->error)) {
        return false;
    }
    double late_s = tw_now_s() - change.due_s;
    if (late_s > 0) {
        work->lead_s = 2 * (work->lead_s + late_s);
        return true;
    }
    return store(work, &change, done);
}

bool tw_divert_flight(tw_service *service, const tw_caller *caller,
                      const Talweg__V1__DivertFlightRequest *request, tw_arena *arena,
                      Talweg__V1__Flight **response, tw_error *error) {
    diverting work = {.connection = {service, tw_db_acquire(service->pool, error)},
                      .owner = caller->owner,
                      .request = request,
                      .lead_s = service->config.replan_lead_s,
                      .error = error};
    bool ok = work.connection.db, done = false;
    for (int i = 0; ok && !done && i < MAX_TRIES; i++) {
        tw_memory_budget budget = {.limit_bytes = service->config.job_memory_mib * TW_MIB};
        tw_arena memory = {.budget = &budget};
        work.arena = &memory;
        ok = try_once(&work, &done);
        work.arena = NULL;
        tw_arena_free(&memory);
    }
    ok = ok && (done || tw_conflict(error, "the flights in its way kept changing; try again")) &&
         tw_flights_get(work.connection.db, caller->owner, request->id, arena, response, error);
    tw_db_release(work.connection.db);
    return ok;
}
