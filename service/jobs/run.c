#include "service/jobs/run.h"

#include <math.h>

#include "service/airspace/snapshot.h"
#include "service/engine/convert.h"
#include "service/flights/hooks.h"
#include "service/jobs/queue.h"
#include "service/log.h"
#include "service/metrics.h"
#include "storage/clock.h"

#define RETRY_INTERVAL_S 0.25

enum {
    // Planning again after other flights took the room, or after a fault that did not last.
    MAX_ROUNDS = 8,
};

typedef struct {
    tw_service *service;
    const tw_claim *claim;
    tw_running_job *running;
    tw_db *db; // null while planning
    tw_airspace_version version;
    int round; // from 0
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
    tw_watch watch = {
        .context = job->running, .should_stop = should_stop, .progress = note_progress};
    tw_job_context context = {.now_s = tw_now_s(), .watch = &watch};
    tw_job_region region;
    tw_snapshot snapshot;
    bool version_is_fresh = job->db != NULL; // it came with the claim
    if (!tw_job_find_region(request, context.now_s, &region, error) ||
        !hold_connection(job, error) ||
        !(version_is_fresh || tw_airspace_read_version(job->db, &job->version, error)) ||
        !tw_flights_job_context(job->db, job->claim->owner, request, job->round == 0, &region,
                                arena, &context, error) ||
        !tw_snapshot_open_at(job->service, job->db, job->version, &region, arena, &snapshot,
                             error)) {
        return false;
    }
    release_connection(job);
    tw_snapshot_fill(&snapshot, &context.airspace);

    double began_s = tw_monotonic_s();
    tw_arena work = tw_arena_scratch(arena);
    bool planned = tw_job_run(request, &context, &work, result, error);
    tw_latency_observe(TW_LATENCY_PLANNING, tw_monotonic_s() - began_s);
    // The result may borrow from the snapshot, as it does the id of the nearest zone.
    if (planned) {
        *result = tw_message_copy(arena, &(*result)->base);
        planned = *result || tw_no_memory(error);
    }
    tw_arena_free(&work);
    tw_snapshot_close(&snapshot);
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

// With "commit": true, the flights and the result are stored together or not at all.
static bool store(run *job, Talweg__V1__Job *result, tw_arena *arena, tw_error *error) {
    const tw_claim *claim = job->claim;
    const char *id = claim->lease.job_id.text;
    bool commit =
        result->state == TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED && claim->request->commit;
    tw_plan *paths;
    bool held;
    if (!convert_paths(result, arena, &paths, error) || !hold_connection(job, error) ||
        (commit && !tw_flights_commit_job(job->service, job->db, claim->owner, id, claim->request,
                                          result, &job->version, arena, error)) ||
        !tw_queue_finish(job->db, &claim->lease, result, paths, arena, &held, error) ||
        (commit && held && !tw_db_commit(job->db, error))) {
        return false;
    }
    release_connection(job);
    if (held) {
        tw_job_announce_finish(job->service, id, claim->request_id, result);
    }
    return true;
}

static bool store_failure(run *job, const tw_error *cause, tw_arena *arena, tw_error *error) {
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
    return store(job, &result, arena, error);
}

// False with no error if the job has been stopped.
static bool play_round(run *job, tw_arena *arena, tw_error *error) {
    Talweg__V1__Job *result;
    return plan(job, arena, &result, error) && !job->running->stop &&
           store(job, result, arena, error);
}

// Whether to plan again after `error`.
static bool await_next_round(run *job, const tw_error *error) {
    if (error->kind == TW_ERROR_UNAVAILABLE) {
        do {
            tw_sleep_s(RETRY_INTERVAL_S);
        } while (!tw_service_ready(job->service) && !job->running->stop);
    } else if (error->kind != TW_ERROR_CONFLICT) {
        return false;
    }
    return ++job->round < MAX_ROUNDS;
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
    run job = {service, claim, running, db, claim->version, 0};
    tw_arena arena = {.limit_bytes = service->config.job_memory_mib * TW_MIB};
    tw_error cause = {0}, error;
    bool done;
    do {
        done = play_round(&job, &arena, &cause);
        release_connection(&job);
        tw_arena_free(&arena);
    } while (!done && !running->stop && await_next_round(&job, &cause));

    if (!done && running->stop) {
        give_back(&job);
    } else if (!done && !store_failure(&job, &cause, &arena, &error)) {
        tw_log(TW_LOG_ERROR, "job_not_stored", TW_LOG_TEXT("job_id", claim->lease.job_id.text),
               TW_LOG_CAUSE(&error));
    }
    release_connection(&job);
    tw_arena_free(&arena);
}
