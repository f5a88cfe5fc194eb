// A flight's newest revision, dressed as a job of one flight so that every export format takes it.
#include <string.h>

#include "service/airspace/sites.h"
#include "service/airspace/snapshot.h"
#include "service/engine/convert.h"
#include "service/flights/change.h"
#include "service/flights/flights.h"
#include "service/flights/request.h"
#include "service/flights/traffic.h"
#include "storage/flights_list.h"
#include "storage/system/clock.h"

enum {
    MAX_TRIES = 4
};

typedef struct {
    tw_service *service;
    tw_db *db;
    tw_flight_row row;
    Talweg__V1__Flight *flight;
    Talweg__V1__JobRequest *request;
    tw_snapshot snapshot;
    tw_job_context context;
    tw_arena *arena;
    tw_error *error;
} exporting;

// The row and the revision are read apart, so a replan may come between them.
static bool load(exporting *work, const char *owner, const char *id) {
    for (int i = 0; i == 0 || (i < MAX_TRIES && work->row.revision != work->flight->revision);
         i++) {
        if (!tw_flights_load(work->db, owner, id, work->arena, &work->row, work->error) ||
            !tw_flights_get(work->db, owner, id, work->arena, &work->flight, work->error)) {
            return false;
        }
    }
    return work->flight->plan ||
           tw_fail(work->error, TW_ERROR_CONFLICT, "no_plan", NULL, "revision %u has no plan: %s",
                   work->flight->revision, work->flight->reason->message);
}

// Cuts the flight's request down to what the plan flies: it may begin in the air, past some via
// points, and a contingency ends in a hold.
static bool fit_request(exporting *work) {
    const Talweg__V1__Plan *plan = work->flight->plan;
    Talweg__V1__JobRequest *commitment;
    tw_flight_order order;
    if (!tw_commitment_load(work->db, work->row.job_id, work->arena, &commitment, work->error)) {
        return false;
    }
    if (!tw_rebuild_request(&work->row, commitment, work->arena, &order)) {
        return tw_no_memory(work->error);
    }
    Talweg__V1__FlightRequest *own = work->row.request;
    double depart_s = tw_timestamp_seconds(plan->depart_at, 0);
    size_t passed = 0;
    while (work->row.revision > 1 && passed < own->n_via &&
           work->row.via_times_s[passed] <= depart_s) {
        passed++;
    }
    own->via = passed ? own->via + passed : own->via;
    own->n_via -= passed;
    own->depart_at = plan->depart_at;
    own->take_off = own->take_off && work->row.clear_s > depart_s && !work->flight->contingency;
    if (!own->take_off && work->row.revision > 1) {
        own->start = tw_stop_at_point(plan->points[0], false, work->arena);
    }
    if (work->flight->contingency) {
        own->goal = tw_stop_at_point(plan->points[plan->n_points - 1], false, work->arena);
        own->n_via = 0;
        own->end_in_loiter = false;
        own->land = tw_is_sent_to_site(&work->row);
        own->search = NULL;
        order.job->kind = TALWEG__V1__JOB_KIND__JOB_KIND_ROUTE;
    }
    work->request = order.job;
    return (own->start && (own->goal || !work->flight->contingency)) || tw_no_memory(work->error);
}

// The flights that the plan keeps clear of now are those that its thinned form must keep clear of.
static bool add_traffic(exporting *work, const tw_plan *plan, tw_occupancy area) {
    tw_flight_rows near;
    if (!tw_flights_near(work->db, &(tw_legs){&area, 1, 1}, work->arena, &near, work->error)) {
        return false;
    }
    tw_traffic_list traffic = {0};
    for (const tw_flight_row *other = near.items; other < near.items + near.count; other++) {
        tw_separation minima = tw_minima_between(&work->row, other);
        double conflict_s;
        if (!tw_first_conflict_s(plan, &other->course, minima, -INFINITY, work->arena,
                                 &conflict_s) ||
            (isinf(conflict_s) && strcmp(other->leader_id, work->row.leader_id) != 0 &&
             !tw_add_traffic(work->row.owner, other, TW_HOLDS_COURSE, minima, -INFINITY,
                             work->arena, &traffic))) {
            return tw_no_memory(work->error);
        }
    }
    work->context.airspace.traffic = traffic.items;
    work->context.airspace.traffic_count = traffic.count;
    return true;
}

// Lines between points of the plan stay inside the box that holds them all.
static bool open_airspace(exporting *work) {
    tw_plan plan;
    tw_legs legs = {0};
    if (!tw_plan_from_proto(work->flight->plan, work->arena, &plan, work->error)) {
        return false;
    }
    if (!tw_add_path_legs(&work->row, &plan, -INFINITY, 0, work->arena, &legs)) {
        return tw_no_memory(work->error);
    }
    tw_occupancy whole = tw_legs_union(&legs);
    tw_job_region region;
    if (!add_traffic(work, &plan, whole) ||
        !tw_job_find_region(work->request, plan.depart_s, &region, work->error)) {
        return false;
    }
    region.bounds = tw_bounds_union(region.bounds, whole.bounds);
    if (!tw_load_sites(work->db, tw_bounds_grown(region.bounds, TW_RALLY_REACH_M), work->arena,
                       &work->context.airspace, work->error) ||
        !tw_snapshot_open(work->service, work->db, &region, work->arena, &work->snapshot,
                          work->error)) {
        return false;
    }
    tw_snapshot_fill(&work->snapshot, &work->context.airspace);
    return true;
}

static bool dress_as_job(const exporting *work, Talweg__V1__Job **job) {
    if (!(*job = TW_MESSAGE(work->arena, job)) ||
        !((*job)->id =
              tw_arena_printf(work->arena, "%s-r%u", work->row.id, work->flight->revision))) {
        return tw_no_memory(work->error);
    }
    (*job)->state = TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED;
    (*job)->kind = work->request->kind;
    (*job)->created_at = work->flight->created_at;
    (*job)->plans = &work->flight->plan;
    (*job)->n_plans = 1;
    return true;
}

bool tw_run_on_flight_plan(tw_service *service, const tw_caller *caller, const char *id,
                           const tw_plan_task *task, tw_arena *arena, tw_error *error) {
    exporting work = {.service = service,
                      .db = tw_db_acquire(service->pool, error),
                      .context.now_s = tw_now_s(),
                      .arena = arena,
                      .error = error};
    Talweg__V1__Job *job = NULL;
    bool ok = work.db && load(&work, caller->owner, id) && fit_request(&work) &&
              dress_as_job(&work, &job) && (!task->needs_airspace || open_airspace(&work));
    tw_db_release(work.db);
    ok = ok && task->run(task->context,
                         &(tw_finished_job){work.request, job, &work.context, work.flight->revision,
                                            .is_escape =
                                                work.flight->contingency == TW_CONTINGENCY(EXIT)},
                         error);
    tw_snapshot_close(&work.snapshot);
    return ok;
}

bool tw_warn_of_moved_flights(tw_service *service, const char *job_id, const char *vehicle_id,
                              tw_arena *arena, char **warning, tw_error *error) {
    tw_flight_names moved;
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db && tw_flights_moved_on(db, job_id, vehicle_id, arena, &moved, error);
    tw_db_release(db);
    *warning = NULL;
    if (!ok || moved.total == 0) {
        return ok;
    }
    *warning =
        tw_arena_printf(arena,
                        "this is the plan as it was committed, and %zu of the job's flights no "
                        "longer %s it; see /v1/flights/%s/export",
                        moved.total, moved.total == 1 ? "has" : "have", moved.items[0].id);
    return *warning || tw_no_memory(error);
}
