#include "service/jobs/jobs.h"
#include "service/engine/profiles.h"
#include "service/engine/sorties.h"

#include <math.h>
#include <string.h>

#include "service/airspace/sites.h"
#include "service/airspace/snapshot.h"
#include "service/engine/convert.h"
#include "service/flights/hooks.h"
#include "service/jobs/queue.h"
#include "service/paging.h"
#include "storage/cluster.h"
#include "storage/system/clock.h"

enum {
    MAX_IDEMPOTENCY_KEY_BYTES = 255
};

bool tw_job_is_finished(const Talweg__V1__Job *job) {
    return job->state != TALWEG__V1__JOB_STATE__JOB_STATE_QUEUED &&
           job->state != TALWEG__V1__JOB_STATE__JOB_STATE_RUNNING;
}

static bool describe_job(const tw_caller *caller, const Talweg__V1__CreateJobRequest *request,
                         tw_arena *arena, tw_new_job *job, tw_error *error) {
    if (!request->job) {
        return tw_invalid(error, "job", "is required");
    }
    if (strlen(request->idempotency_key) > MAX_IDEMPOTENCY_KEY_BYTES) {
        return tw_invalid(error, "idempotency_key", "must be at most %d bytes",
                          MAX_IDEMPOTENCY_KEY_BYTES);
    }
    if (request->job->n_permits > 0 && !caller->may_use_permits) {
        return tw_fail(error, TW_ERROR_FORBIDDEN, "missing_scope", "permits",
                       "the credential lacks the scope \"permit\"");
    }
    if (!tw_profiles_apply(request->job, arena, error) || !tw_job_validate(request->job, error)) {
        return false;
    }
    Talweg__V1__JobKind kind = request->job->kind;
    bool is_long = kind == TALWEG__V1__JOB_KIND__JOB_KIND_RENDEZVOUS ||
                   kind == TALWEG__V1__JOB_KIND__JOB_KIND_SIMULATE;
    *job = (tw_new_job){
        .owner = caller->owner,
        .idempotency_key = *request->idempotency_key ? request->idempotency_key : NULL,
        .request_id = caller->request_id,
        .kind = kind ? kind : TALWEG__V1__JOB_KIND__JOB_KIND_ROUTE,
        .pool = is_long ? TW_LONG_POOL : TW_ROUTE_POOL,
        .request = tw_param_message(arena, &request->job->base),
    };
    return true;
}

// A leader that is not there is better refused now than found missing by a worker.
static bool check_leader(tw_db *db, const char *owner, const Talweg__V1__JobRequest *request,
                         tw_arena *arena, tw_error *error) {
    tw_job_context context = {.now_s = tw_now_s()};
    tw_job_region region;
    return !request->leader || (tw_job_find_region(request, context.now_s, &region, error) &&
                                tw_flights_job_context(db, owner, request, false, &region, arena,
                                                       &context, NULL, error));
}

static bool enqueue(tw_service *service, tw_db *db, const Talweg__V1__JobRequest *request,
                    const tw_new_job *new_job, tw_arena *arena, Talweg__V1__Job **job,
                    tw_error *error) {
    *job = NULL;
    // It goes round again only when another request has taken the key in between.
    while (!*job) {
        if (new_job->idempotency_key && !tw_jobs_find_by_key(db, new_job, arena, job, error)) {
            return false;
        }
        if (*job) {
            break;
        }
        if (!tw_cluster_check_space(service->cluster, new_job->request.size, error) ||
            !tw_job_queue_admit(service->jobs, db, new_job->owner, error) ||
            !check_leader(db, new_job->owner, request, arena, error) ||
            !tw_jobs_insert(db, new_job, arena, job, error)) {
            return false;
        }
        if (*job) {
            tw_job_queue_announce(service->jobs, new_job->pool);
        }
    }
    return true;
}

bool tw_create_job(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__CreateJobRequest *request, tw_arena *arena,
                   Talweg__V1__Job **response, tw_error *error) {
    tw_new_job new_job;
    if (!describe_job(caller, request, arena, &new_job, error)) {
        return false;
    }
    tw_db *db = tw_db_acquire(service->pool, error);
    bool created = db && enqueue(service, db, request->job, &new_job, arena, response, error);
    tw_db_release(db);
    return created;
}

static bool no_such_job(const char *id, tw_error *error) {
    return tw_fail(error, TW_ERROR_NOT_FOUND, "not_found", NULL, "there is no job \"%s\"", id);
}

static bool find_job(tw_service *service, const tw_caller *caller, const char *id, tw_arena *arena,
                     Talweg__V1__Job **job, Talweg__V1__JobRequest **request, tw_error *error) {
    if (!tw_is_uuid(id)) {
        return no_such_job(id, error);
    }
    tw_db *db = tw_db_acquire(service->pool, error);
    bool read = db && tw_jobs_find(db, caller->owner, id, arena, job, request, error);
    tw_db_release(db);
    return read && (*job || no_such_job(id, error));
}

bool tw_get_job(tw_service *service, const tw_caller *caller,
                const Talweg__V1__GetJobRequest *request, tw_arena *arena,
                Talweg__V1__Job **response, tw_error *error) {
    return find_job(service, caller, request->id, arena, response, NULL, error);
}

bool tw_cancel_job(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__CancelJobRequest *request, tw_arena *arena,
                   Talweg__V1__Job **response, tw_error *error) {
    if (!tw_is_uuid(request->id)) {
        return no_such_job(request->id, error);
    }
    bool cancelled;
    tw_db *db = tw_db_acquire(service->pool, error);
    bool tried = db && tw_jobs_cancel(db, caller->owner, request->id, &cancelled, error);
    tw_db_release(db);
    if (!tried || !find_job(service, caller, request->id, arena, response, NULL, error)) {
        return false;
    }
    if (cancelled) {
        tw_job_announce_finish(service, request->id, caller->request_id, *response);
    }
    return true;
}

bool tw_list_jobs(tw_service *service, const tw_caller *caller,
                  const Talweg__V1__ListJobsRequest *request, tw_arena *arena,
                  Talweg__V1__JobList **response, tw_error *error) {
    uint32_t limit = request->limit;
    int64_t before;
    if (!tw_page_limit(&limit, error) || !tw_page_serial(request->page_token, &before, error)) {
        return false;
    }
    if (!tw_job_state_name(request->state)) {
        return tw_invalid(error, "state", "is not a state of a job");
    }
    *response = TW_MESSAGE(arena, job_list);
    if (!*response) {
        return tw_no_memory(error);
    }
    tw_db *db = tw_db_acquire(service->pool, error);
    bool listed = db && tw_jobs_list(db, caller->owner, request->state, before, limit, arena,
                                     *response, error);
    tw_db_release(db);
    return listed;
}

static tw_bounds bounds_of(const Talweg__V1__Plan *plan) {
    tw_bounds bounds = tw_bounds_of((tw_geo){plan->points[0]->lat, plan->points[0]->lon});
    for (size_t i = 1; i < plan->n_points; i++) {
        bounds = tw_bounds_with(bounds, (tw_geo){plan->points[i]->lat, plan->points[i]->lon});
    }
    return bounds;
}

// Where and when the plans fly. The request alone does not tell, if it departed "now" or followed
// a committed leader.
static bool find_flown_region(const Talweg__V1__Job *job, const Talweg__V1__JobRequest *request,
                              tw_job_region *region, tw_error *error) {
    if (!tw_job_find_region(request, tw_timestamp_seconds(job->created_at, 0), region, error)) {
        return false;
    }
    tw_rules rules = tw_rules_from_proto(request);
    double margin_m = fmax(rules.zone_m, rules.separation.horizontal_m);
    for (size_t i = 0; i < job->n_plans; i++) {
        const Talweg__V1__Plan *plan = job->plans[i];
        tw_tracking_error tube = tw_tracking_error_from_proto(plan->error);
        region->bounds = tw_bounds_union(
            region->bounds, tw_bounds_grown(bounds_of(plan), margin_m + tube.horizontal_m));
        double depart_s = tw_timestamp_seconds(plan->depart_at, 0);
        region->from_s = fmin(region->from_s, depart_s - tube.time_s);
        region->until_s = fmax(region->until_s, depart_s + plan->duration_s + tube.time_s);
    }
    return true;
}

static bool run_in_airspace(tw_service *service, const tw_caller *caller, const tw_plan_task *task,
                            const Talweg__V1__JobRequest *request, Talweg__V1__Job *job,
                            tw_arena *arena, tw_error *error) {
    tw_job_region region;
    if (!find_flown_region(job, request, &region, error)) {
        return false;
    }
    tw_region_add_track(&region, task->track);
    tw_job_context context = {.now_s = tw_now_s()};
    tw_snapshot snapshot;
    tw_db *db = tw_db_acquire(service->pool, error);
    bool opened = db &&
                  tw_flights_job_traffic(db, caller->owner, job->id, request, &region, arena,
                                         &context.airspace, error) &&
                  tw_load_sites(db, tw_bounds_grown(region.bounds, TW_RALLY_REACH_M), arena,
                                &context.airspace, error) &&
                  tw_snapshot_open(service, db, &region, arena, &snapshot, error);
    tw_db_release(db);
    if (!opened) {
        return false;
    }
    tw_snapshot_fill(&snapshot, &context.airspace);
    const tw_finished_job finished = {request, job, &context, .track = task->track};
    bool ok = task->run(task->context, &finished, error);
    tw_snapshot_close(&snapshot);
    return ok;
}

bool tw_get_job_plans(tw_service *service, const tw_caller *caller, const char *id, tw_arena *arena,
                      Talweg__V1__JobRequest **request, Talweg__V1__Job **job, tw_error *error) {
    if (!find_job(service, caller, id, arena, job, request, error)) {
        return false;
    }
    if ((*job)->state != TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED) {
        return tw_fail(error, TW_ERROR_CONFLICT, "job_not_succeeded", NULL,
                       "job %s has no plans: its state is %s", id,
                       tw_job_state_name((*job)->state));
    }
    return true;
}

bool tw_run_on_job_plans(tw_service *service, const tw_caller *caller, const char *id,
                         const tw_plan_task *task, tw_arena *arena, tw_error *error) {
    Talweg__V1__JobRequest *request;
    Talweg__V1__Job *job;
    if (!tw_get_job_plans(service, caller, id, arena, &request, &job, error)) {
        return false;
    }
    const Talweg__V1__JobRequest *flown = tw_request_of_sorties(request, job, arena);
    if (!flown) {
        return tw_no_memory(error);
    }
    return task->needs_airspace
               ? run_in_airspace(service, caller, task, flown, job, arena, error)
               : task->run(task->context, &(tw_finished_job){flown, .job = job}, error);
}
