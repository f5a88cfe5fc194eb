#include "service/jobs/run.h"

#include <math.h>
#include <string.h>

#include "service/airspace/sites.h"
#include "service/airspace/snapshot.h"
#include "service/engine/convert.h"
#include "service/engine/escapes.h"
#include "service/flights/hooks.h"
#include "service/flights/owners.h"
#include "service/jobs/queue.h"
#include "service/log.h"
#include "service/metrics.h"
#include "storage/system/clock.h"

#define RETRY_INTERVAL_S 0.25

enum {
    // A race is lost only to a commit that succeeded, so this many at once all get their turn.
    MAX_LOST_RACES = 64,
    // An outage is seldom the job's fault. This bound is for one that brings the database down.
    MAX_OUTAGES = 20,
};

typedef struct {
    tw_service *service;
    const tw_claim *claim;
    tw_running_job *running;
    tw_db *db;            // null while planning
    tw_snapshot snapshot; // open until the result, which may borrow from it, is stored
    int lost_races;       // rounds whose room other flights took
    int outages;          // rounds that lost the database
} run;

static bool hold_connection(run *job, tw_error *error) {
    if (!job->db) {
        job->db = tw_db_acquire(job->service->pool, error);
    }
    return job->db != NULL;
}

static void release_connection(run *job) {
    tw_db_release(job->db);
    job->db = NULL;
}

static bool should_stop(void *context) {
    const tw_running_job *running = context;
    return atomic_load_explicit(&running->stop, memory_order_relaxed);
}

static void note_progress(void *context, double share) {
    tw_running_job *running = context;
    running->progress = fmin(fmax(share, 0), 1);
}

static bool plan(run *job, tw_arena *arena, Talweg__V1__Job **result, tw_error *error) {
    const Talweg__V1__JobRequest *request = job->claim->request;
    if (!request) {
        return tw_no_memory(error);
    }
    tw_monitor monitor = {
        .context = job->running, .should_stop = should_stop, .progress = note_progress};
    tw_job_context context = {.now_s = tw_now_s(), .monitor = &monitor};
    tw_job_room room = {.seconds = job->service->config.room_to_react_s};
    tw_job_region region;
    tw_airspace_version version = job->claim->version;
    bool first_round = job->db != NULL;
    if (!tw_job_find_region(request, context.now_s, &region, error) ||
        !hold_connection(job, error) ||
        !(first_round || tw_airspace_read_version(job->db, &version, error)) ||
        !tw_flights_job_context(job->db, job->claim->owner, request, job->lost_races == 0, &region,
                                arena, &context, &room, error) ||
        (tw_job_uses_sites(request) &&
         !tw_load_sites(job->db, region.bounds, arena, &context.airspace, error)) ||
        !tw_snapshot_open_at(job->service, job->db, version, &region, arena, &job->snapshot,
                             error)) {
        return false;
    }
    release_connection(job);
    tw_snapshot_fill(&job->snapshot, &context.airspace);

    double began_s = tw_monotonic_s();
    bool planned = tw_job_run(request, &context, arena, result, error);
    if (planned) {
        tw_flights_leave_room(request, &context, &room, tw_monotonic_s() - began_s, arena, result);
    }
    planned = planned && tw_owner_warn_of_minima(job->claim->owner, request, *result, arena, error);
    tw_latency_observe(TW_LATENCY_PLANNING, tw_monotonic_s() - began_s);
    return planned;
}

static bool convert_paths(const Talweg__V1__Job *result, tw_arena *arena, tw_plan **paths,
                          tw_error *error) {
    *paths = TW_NEW(arena, tw_plan, result->n_plans);
    if (!*paths) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < result->n_plans; i++) {
        if (!tw_plan_from_proto(result->plans[i], arena, &(*paths)[i], error)) {
            return false;
        }
    }
    return true;
}

// libpq copies a statement into a buffer of its own, which no arena counts. The statement that
// stores a result holds the packed job, and its paths once more in less room than that.
static bool make_room_to_send(const Talweg__V1__Job *result, tw_arena *arena, tw_error *error) {
    return !arena->budget ||
           tw_memory_take(arena->budget, 2 * protobuf_c_message_get_packed_size(&result->base)) ||
           tw_no_memory(error);
}

// With "commit": true, the flights and the result are stored together or not at all.
static bool store(run *job, Talweg__V1__Job *result, tw_arena *arena, tw_error *error) {
    const tw_claim *claim = job->claim;
    const char *id = claim->lease.job_id.text;
    bool commit =
        result->state == TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED && claim->request->commit;
    tw_plan *paths;
    tw_pending_commit *pending = NULL;
    bool held;
    if (!make_room_to_send(result, arena, error) || !convert_paths(result, arena, &paths, error) ||
        !hold_connection(job, error) ||
        (commit &&
         !tw_flights_commit_job(job->service, job->db, claim->owner, id, claim->request, result,
                                &job->snapshot.version, arena, &pending, error)) ||
        !tw_queue_finish(job->db, &claim->lease, result, paths, arena, &held, error) ||
        (commit && held && !tw_flights_publish(pending, error))) {
        return false;
    }
    release_connection(job);
    if (held) {
        tw_job_announce_finish(job->service, id, claim->request_id, result);
    }
    return true;
}

static void store_failure(run *job, const tw_error *cause) {
    Talweg__V1__Reason reason = TALWEG__V1__REASON__INIT;
    reason.code = TALWEG__V1__REASON_CODE__REASON_CODE_INTERNAL;
    reason.message = (char *)cause->message;
    Talweg__V1__Job result = TALWEG__V1__JOB__INIT;
    result.state = TALWEG__V1__JOB_STATE__JOB_STATE_FAILED;
    result.reason = &reason;
    if (cause->kind == TW_ERROR_CONFLICT) {
        result.state = TALWEG__V1__JOB_STATE__JOB_STATE_NO_ROUTE;
        reason.code = TALWEG__V1__REASON_CODE__REASON_CODE_CONFLICT;
    } else if (cause->kind == TW_ERROR_NO_MEMORY) {
        reason.code = TALWEG__V1__REASON_CODE__REASON_CODE_OUT_OF_MEMORY;
    }
    tw_arena arena = {0};
    tw_error error;
    if (!store(job, &result, &arena, &error)) {
        tw_log(TW_LOG_ERROR, "job_not_stored", TW_LOG_TEXT("job_id", job->claim->lease.job_id.text),
               TW_LOG_CAUSE(&error));
    }
    tw_arena_free(&arena);
}

// Plans and stores within one memory budget. If the job has been stopped, `error` means nothing.
static bool play_round(run *job, tw_error *error) {
    tw_memory_budget budget = {.limit_bytes = job->service->config.job_memory_mib * TW_MIB,
                               .is_cancelled = should_stop,
                               .context = job->running};
    tw_arena arena = {.budget = &budget};
    Talweg__V1__Job *result;
    bool stored = plan(job, &arena, &result, error) && !job->running->stop &&
                  store(job, result, &arena, error);
    release_connection(job);
    tw_snapshot_close(&job->snapshot);
    tw_arena_free(&arena);
    return stored;
}

// Whether planning again can help after `error`. It waits for a database that is away.
static bool prepare_next_round(run *job, const tw_error *error) {
    if (error->kind == TW_ERROR_CONFLICT) {
        return strcmp(error->code, "owner_limit") != 0 && ++job->lost_races < MAX_LOST_RACES;
    }
    if (error->kind != TW_ERROR_UNAVAILABLE) {
        return false;
    }
    do {
        tw_sleep_s(RETRY_INTERVAL_S);
    } while (!tw_service_ready(job->service) && !job->running->stop);
    return ++job->outages < MAX_OUTAGES;
}

// If this fails, the lease runs out to the same effect.
static void give_back(run *job) {
    tw_error error;
    if (hold_connection(job, &error)) {
        tw_queue_give_back(job->db, &job->claim->lease, &error);
    }
}

void tw_run_claimed_job(tw_service *service, tw_db *db, const tw_claim *claim,
                        tw_running_job *running) {
    tw_latency_observe(TW_LATENCY_QUEUE, claim->waited_s);
    run job = {.service = service, .claim = claim, .running = running, .db = db};
    tw_error error = {0};
    while (!running->stop) {
        if (play_round(&job, &error)) {
            return;
        }
        if (!prepare_next_round(&job, &error)) {
            break;
        }
    }
    if (running->stop) {
        give_back(&job);
    } else {
        store_failure(&job, &error);
    }
    release_connection(&job);
}
