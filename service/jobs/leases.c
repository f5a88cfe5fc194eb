#include "service/jobs/leases.h"

#include <string.h>

#include "service/metrics.h"
#include "storage/system/clock.h"

void tw_leases_init(tw_leases *leases) {
    *leases = (tw_leases){0};
    pthread_mutex_init(&leases->lock, NULL);
    pthread_cond_init(&leases->emptied, NULL);
}

void tw_leases_destroy(tw_leases *leases) {
    pthread_cond_destroy(&leases->emptied);
    pthread_mutex_destroy(&leases->lock);
}

void tw_leases_add(tw_leases *leases, tw_running_job *job) {
    pthread_mutex_lock(&leases->lock);
    job->stop = leases->abandoned;
    LIST_INSERT_HEAD(&leases->jobs, job, link);
    pthread_mutex_unlock(&leases->lock);
    tw_metric_add(TW_METRIC_JOBS_RUNNING, 1);
}

void tw_leases_remove(tw_leases *leases, tw_running_job *job) {
    tw_metric_add(TW_METRIC_JOBS_RUNNING, -1);
    pthread_mutex_lock(&leases->lock);
    LIST_REMOVE(job, link);
    if (LIST_EMPTY(&leases->jobs)) {
        pthread_cond_signal(&leases->emptied);
    }
    pthread_mutex_unlock(&leases->lock);
}

bool tw_leases_renew(tw_leases *leases, tw_db *db, double lease_s, tw_arena *arena,
                     tw_error *error) {
    tw_array ids = {.arena = arena}, tokens = {.arena = arena}, progress = {.arena = arena};
    pthread_mutex_lock(&leases->lock);
    for (tw_running_job *job = LIST_FIRST(&leases->jobs); job; job = LIST_NEXT(job, link)) {
        tw_array_add(&ids, tw_param_text(job->lease.job_id.text));
        tw_array_add(&tokens, tw_param_text(job->lease.token.text));
        tw_array_add(&progress, tw_param_double(job->progress));
    }
    pthread_mutex_unlock(&leases->lock);
    if (!ids.count) {
        return true;
    }
    if (!tw_queue_renew(db, &ids, &tokens, &progress, lease_s, error)) {
        return false;
    }
    for (size_t row = 0; row < tw_db_row_count(db); row++) {
        tw_leases_stop(leases, tw_db_text(db, row, 0));
    }
    return true;
}

void tw_leases_stop(tw_leases *leases, const char *id_or_token) {
    pthread_mutex_lock(&leases->lock);
    for (tw_running_job *job = LIST_FIRST(&leases->jobs); job; job = LIST_NEXT(job, link)) {
        if (strcmp(job->lease.job_id.text, id_or_token) == 0 ||
            strcmp(job->lease.token.text, id_or_token) == 0) {
            job->stop = true;
        }
    }
    pthread_mutex_unlock(&leases->lock);
}

void tw_leases_abandon_at(tw_leases *leases, double deadline_s) {
    pthread_mutex_lock(&leases->lock);
    while (!LIST_EMPTY(&leases->jobs) &&
           tw_cond_wait_until(&leases->emptied, &leases->lock, deadline_s)) {
    }
    leases->abandoned = true;
    for (tw_running_job *job = LIST_FIRST(&leases->jobs); job; job = LIST_NEXT(job, link)) {
        job->stop = true;
    }
    pthread_mutex_unlock(&leases->lock);
}
