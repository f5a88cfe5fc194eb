#include "service/jobs/queue.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "service/bus.h"
#include "service/jobs/leases.h"
#include "service/jobs/run.h"
#include "service/jobs/shares.h"
#include "service/jobs/watch.h"
#include "service/log.h"
#include "service/metrics.h"
#include "service/workers.h"
#include "storage/system/clock.h"

#define HEARTBEAT_INTERVAL_S 0.5
#define BEATS_PER_LEASE 5
// The heartbeat wakes the workers whenever jobs wait, so they hardly need to look themselves.
#define WORKER_POLL_S 10.0

enum {
    WORKER_NICENESS = 5, // requests and replans come first
    // Every lease runs out while the database is away. Their holders get time to renew them.
    GRACE_BEATS = 3,
};

// A pool's regular workers, or its spare ones; service/jobs/shares.h explains the two.
typedef struct {
    tw_job_queue *queue;
    tw_job_pool pool;
    bool spare;
    tw_workers *threads; // guarded by the queue's lock
} crew;

enum {
    CREW_COUNT = 2 * TW_POOL_COUNT
};

struct tw_job_queue {
    tw_service *service;
    pthread_mutex_t lock;
    crew crews[CREW_COUNT];
    tw_shares shares[TW_POOL_COUNT];
    tw_leases leases;
    tw_workers *heartbeat;
    tw_pool *heartbeat_connection; // its own, so that no load of requests can starve it
    int grace_beats;               // left before it takes back leases again
    atomic_bool draining;
    double shutdown_deadline_s;
    // Jobs on their last attempt run one at a time here. Otherwise one that kills the process would
    // make its neighbours fail with it.
    atomic_bool last_attempt_running;
    // Their sum is the most jobs that can be waiting, but for other replicas' since the last beat.
    atomic_llong submitted, depth_less_submitted;
};

static void wake_pools(void *context, const char *name) {
    tw_job_queue *queue = context;
    pthread_mutex_lock(&queue->lock);
    for (const crew *each = queue->crews; each < queue->crews + CREW_COUNT; each++) {
        if (each->threads && (!name || strcmp(name, TW_POOL_NAMES[each->pool]) == 0) &&
            (!each->spare || tw_shares_stalled(&queue->shares[each->pool]))) {
            tw_workers_wake(each->threads);
        }
    }
    pthread_mutex_unlock(&queue->lock);
}

static void stop_finished_job(void *context, const char *job_id) {
    tw_job_queue *queue = context;
    if (job_id) {
        tw_leases_stop(&queue->leases, job_id);
    }
}

bool tw_job_queue_admit(tw_job_queue *queue, tw_db *db, const char *owner, tw_error *error) {
    int64_t limit = queue->service->config.max_queued_jobs;
    int64_t waiting = queue->submitted + queue->depth_less_submitted;
    if (waiting >= limit && !tw_jobs_count_queued(db, owner, &waiting, error)) {
        return false;
    }
    return waiting < limit ||
           tw_fail(error, TW_ERROR_BUSY, "queue_full", NULL,
                   "%lld of your jobs are waiting, and the limit is %lld; try again later",
                   (long long)waiting, (long long)limit);
}

void tw_job_queue_announce(tw_job_queue *queue, tw_job_pool pool) {
    queue->submitted++;
    tw_metric_add(TW_METRIC_JOBS_SUBMITTED, 1);
    tw_bus_publish(queue->service->bus, TW_JOB_QUEUED_CHANNEL, TW_POOL_NAMES[pool]);
}

void tw_job_announce_finish(tw_service *service, const char *id, const char *request_id,
                            const Talweg__V1__Job *job) {
    static const tw_metric COUNTERS[] = {
        [TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED] = TW_METRIC_JOBS_SUCCEEDED,
        [TALWEG__V1__JOB_STATE__JOB_STATE_NO_ROUTE] = TW_METRIC_JOBS_NO_ROUTE,
        [TALWEG__V1__JOB_STATE__JOB_STATE_FAILED] = TW_METRIC_JOBS_FAILED,
        [TALWEG__V1__JOB_STATE__JOB_STATE_CANCELLED] = TW_METRIC_JOBS_CANCELLED,
    };
    tw_metric_add(COUNTERS[job->state], 1);
    if (job->reason &&
        job->reason->code == TALWEG__V1__REASON_CODE__REASON_CODE_VERIFIER_REJECTED) {
        tw_metric_add(TW_METRIC_VERIFIER_REJECTIONS, 1);
    }
    bool failed = job->state == TALWEG__V1__JOB_STATE__JOB_STATE_FAILED;
    tw_log(failed ? TW_LOG_ERROR : TW_LOG_INFO, "job_finished", TW_LOG_TEXT("job_id", id),
           TW_LOG_TEXT("state", tw_job_state_name(job->state)),
           TW_LOG_NUMBER("compute_ms", job->compute_ms),
           TW_LOG_TEXT("reason", job->reason ? job->reason->message : NULL),
           TW_LOG_TEXT("request_id", request_id));
    tw_bus_publish(service->bus, TW_JOB_FINISHED_CHANNEL, id);
}

// On success `*db` is the connection that made the claim.
static bool claim_job(tw_job_queue *queue, tw_claim_filter *filter, tw_arena *arena,
                      tw_claim *claim, tw_db **db) {
    const tw_service *service = queue->service;
    tw_error error;
    // Reserved before the claim, so that two last attempts are never held even for a moment.
    bool reserved = !atomic_exchange(&queue->last_attempt_running, true);
    filter->max_attempt = reserved ? TW_MAX_ATTEMPTS : TW_MAX_ATTEMPTS - 1;
    *db = tw_db_acquire(service->pool, &error);
    if (!*db || !tw_queue_claim(*db, filter, service->config.lease_s, arena, claim, &error)) {
        tw_log(TW_LOG_WARN, "claim_failed", TW_LOG_CAUSE(&error));
        claim->found = false;
    }
    if (reserved && !(claim->found && claim->attempt == TW_MAX_ATTEMPTS)) {
        queue->last_attempt_running = false;
    }
    if (!claim->found) {
        tw_db_release(*db);
    }
    return claim->found;
}

static bool work(void *context) {
    const crew *own = context;
    tw_job_queue *queue = own->queue;
    tw_shares *shares = &queue->shares[own->pool];
    tw_arena arena = {0};
    tw_claim_filter filter = {.pool = own->pool, .passed_over.arena = &arena};
    tw_seat seat = {.spare = own->spare};
    if (queue->draining || !tw_shares_begin_claim(shares, &seat, &filter.passed_over)) {
        return false;
    }
    tw_claim claim = {0};
    tw_db *db;
    bool found = claim_job(queue, &filter, &arena, &claim, &db);
    tw_shares_end_claim(shares, &seat, found ? claim.owner : NULL);
    if (found) {
        if (claim.more) {
            tw_workers_wake_peer();
        }
        tw_running_job running = {.lease = claim.lease};
        tw_leases_add(&queue->leases, &running);
        tw_run_claimed_job(queue->service, db, &claim, &running);
        tw_leases_remove(&queue->leases, &running);
        tw_shares_leave(shares, &seat);
        if (claim.attempt == TW_MAX_ATTEMPTS) {
            queue->last_attempt_running = false;
        }
    }
    tw_arena_free(&arena);
    // The end of this job may let in one that was passed over while it ran.
    return claim.more || (found && tw_shares_limited(shares, &seat));
}

static bool reclaim_jobs(tw_service *service, tw_db *db, tw_arena *arena, tw_error *error) {
    Talweg__V1__Reason reason = TALWEG__V1__REASON__INIT;
    reason.code = TALWEG__V1__REASON_CODE__REASON_CODE_WORKER_LOST;
    reason.message = "the worker died or fell silent on every attempt at this job";
    Talweg__V1__Job failure = TALWEG__V1__JOB__INIT;
    failure.reason = &reason;
    if (!tw_queue_reclaim(db, &failure, arena, error)) {
        return false;
    }
    failure.state = TALWEG__V1__JOB_STATE__JOB_STATE_FAILED;
    for (size_t row = 0; row < tw_db_row_count(db); row++) {
        const char *id = tw_db_text(db, row, 0);
        tw_metric_add(TW_METRIC_LEASES_EXPIRED, 1);
        tw_log(TW_LOG_WARN, "lease_expired", TW_LOG_TEXT("job_id", id));
        if (tw_db_bool(db, row, 1)) {
            tw_job_announce_finish(service, id, NULL, &failure);
        }
    }
    return true;
}

static bool measure_backlog(tw_job_queue *queue, tw_db *db, tw_error *error) {
    static const tw_metric DEPTHS[] = {TW_METRIC_ROUTE_QUEUE_DEPTH, TW_METRIC_LONG_QUEUE_DEPTH};
    static const tw_metric AGES[] = {TW_METRIC_ROUTE_QUEUE_AGE, TW_METRIC_LONG_QUEUE_AGE};
    int64_t submitted = queue->submitted, depth = 0;
    for (tw_job_pool pool = 0; pool < TW_POOL_COUNT; pool++) {
        tw_backlog backlog;
        if (!tw_queue_measure(db, pool, &backlog, error)) {
            return false;
        }
        tw_metric_set(DEPTHS[pool], backlog.depth);
        tw_metric_set(AGES[pool], llround(backlog.oldest_s));
        depth += backlog.depth;
        if (backlog.depth) {
            wake_pools(queue, TW_POOL_NAMES[pool]);
        }
    }
    queue->depth_less_submitted = depth - submitted;
    return true;
}

static bool beat(void *context) {
    tw_job_queue *queue = context;
    tw_service *service = queue->service;
    tw_arena arena = {0};
    tw_error error;
    tw_db *db = tw_db_acquire(queue->heartbeat_connection, &error);
    bool done = db &&
                tw_leases_renew(&queue->leases, db, service->config.lease_s, &arena, &error) &&
                (queue->grace_beats || reclaim_jobs(service, db, &arena, &error)) &&
                measure_backlog(queue, db, &error) &&
                tw_job_watches_poll(service->watches, db, &arena, &error);
    if (done) {
        queue->grace_beats -= queue->grace_beats > 0;
    } else if (error.kind == TW_ERROR_UNAVAILABLE) {
        queue->grace_beats = GRACE_BEATS;
    } else {
        tw_log(TW_LOG_ERROR, "heartbeat_failed", TW_LOG_CAUSE(&error));
    }
    tw_db_release(db);
    tw_arena_free(&arena);
    return false;
}

bool tw_job_queue_create(tw_service *service, tw_error *error) {
    tw_job_queue *queue = service->jobs = calloc(1, sizeof *queue);
    if (!queue) {
        return tw_no_memory(error);
    }
    queue->service = service;
    queue->depth_less_submitted = service->config.max_queued_jobs;
    pthread_mutex_init(&queue->lock, NULL);
    tw_leases_init(&queue->leases);
    tw_shares_init(&queue->shares[TW_ROUTE_POOL], service->config.workers, &service->config);
    tw_shares_init(&queue->shares[TW_LONG_POOL], service->config.long_workers, &service->config);
    queue->heartbeat_connection = tw_pool_create(service->config.database_url, 1);
    if (!queue->heartbeat_connection) {
        return tw_no_memory(error);
    }
    return tw_bus_subscribe(service->bus, TW_JOB_QUEUED_CHANNEL, wake_pools, queue, error) &&
           tw_bus_subscribe(service->bus, TW_JOB_FINISHED_CHANNEL, stop_finished_job, queue, error);
}

static tw_workers *exchange_threads(tw_job_queue *queue, crew *own, tw_workers *threads) {
    pthread_mutex_lock(&queue->lock);
    tw_workers *old = own->threads;
    own->threads = threads;
    pthread_mutex_unlock(&queue->lock);
    return old;
}

static bool start_crews(tw_job_queue *queue, tw_error *error) {
    for (size_t i = 0; i < CREW_COUNT; i++) {
        crew *own = &queue->crews[i];
        own->queue = queue;
        own->pool = (tw_job_pool)(i % TW_POOL_COUNT);
        own->spare = i >= TW_POOL_COUNT;
        const tw_shares *shares = &queue->shares[own->pool];
        tw_workers_setup setup = {.name = TW_POOL_NAMES[own->pool],
                                  .count = own->spare && !shares->assured ? 0 : shares->workers,
                                  .step = work,
                                  .context = own,
                                  .poll_s = WORKER_POLL_S,
                                  .niceness = WORKER_NICENESS};
        tw_workers *threads = tw_workers_start(&setup, error);
        if (!threads) {
            return false;
        }
        exchange_threads(queue, own, threads);
    }
    return true;
}

bool tw_job_queue_start(tw_job_queue *queue, tw_error *error) {
    const tw_config *config = &queue->service->config;
    tw_workers_setup setup = {.name = "heartbeat",
                              .count = 1,
                              .step = beat,
                              .context = queue,
                              .poll_s =
                                  fmin(HEARTBEAT_INTERVAL_S, config->lease_s / BEATS_PER_LEASE)};
    queue->heartbeat = tw_workers_start(&setup, error);
    return queue->heartbeat && start_crews(queue, error);
}

void tw_job_queue_drain(tw_job_queue *queue) {
    queue->draining = true;
    queue->shutdown_deadline_s = tw_monotonic_s() + queue->service->config.shutdown_s;
}

void tw_job_queue_stop(tw_job_queue *queue) {
    if (!queue) {
        return;
    }
    queue->draining = true;
    tw_leases_abandon_at(&queue->leases, queue->shutdown_deadline_s);
    for (size_t i = 0; i < CREW_COUNT; i++) {
        tw_workers_stop(exchange_threads(queue, &queue->crews[i], NULL));
    }
    tw_workers_stop(queue->heartbeat);
}

void tw_job_queue_free(tw_job_queue *queue) {
    if (queue) {
        tw_pool_free(queue->heartbeat_connection);
        tw_leases_destroy(&queue->leases);
        for (size_t i = 0; i < TW_POOL_COUNT; i++) {
            tw_shares_destroy(&queue->shares[i]);
        }
        pthread_mutex_destroy(&queue->lock);
        free(queue);
    }
}
