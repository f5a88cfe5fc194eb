#include "service/jobs/watch.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "service/bus.h"
#include "service/jobs/queue.h"

enum {
    BUCKETS = 1024,
    RANDOM_DIGITS = 3, // at the end of a job's id
};

typedef struct {
    tw_job_watch *first;
    // A job can finish between an operation's answer and its watch.
    tw_uuid last_finished;
} bucket;

struct tw_job_watches {
    pthread_mutex_t lock;
    bucket buckets[BUCKETS];
};

static bucket *bucket_of(struct tw_job_watches *watches, const char *job_id) {
    return &watches->buckets[strtoul(job_id + strlen(job_id) - RANDOM_DIGITS, NULL, 16) % BUCKETS];
}

static void unlink_watch(tw_job_watch *watch) {
    if (!watch->link) {
        return;
    }
    *watch->link = watch->next;
    if (watch->next) {
        watch->next->link = watch->link;
    }
    watch->link = NULL;
}

static void hear_of_finish(void *context, const char *job_id) {
    if (!job_id || !tw_is_uuid(job_id)) {
        return;
    }
    struct tw_job_watches *watches = context;
    pthread_mutex_lock(&watches->lock);
    bucket *home = bucket_of(watches, job_id);
    memcpy(home->last_finished.text, job_id, sizeof home->last_finished.text);
    for (tw_job_watch *watch = home->first, *next; watch; watch = next) {
        next = watch->next;
        if (strcmp(watch->job_id.text, job_id) == 0) {
            unlink_watch(watch);
            watch->finished(watch->context);
        }
    }
    pthread_mutex_unlock(&watches->lock);
}

bool tw_job_watches_create(tw_service *service, tw_error *error) {
    service->watches = calloc(1, sizeof *service->watches);
    if (!service->watches) {
        return tw_no_memory(error);
    }
    pthread_mutex_init(&service->watches->lock, NULL);
    return tw_bus_subscribe(service->bus, TW_JOB_FINISHED_CHANNEL, hear_of_finish, service->watches,
                            error);
}

void tw_job_watches_free(struct tw_job_watches *watches) {
    if (watches) {
        pthread_mutex_destroy(&watches->lock);
        free(watches);
    }
}

void tw_watch_job(tw_service *service, const char *job_id, tw_job_watch *watch) {
    struct tw_job_watches *watches = service->watches;
    pthread_mutex_lock(&watches->lock);
    snprintf(watch->job_id.text, sizeof watch->job_id.text, "%s", job_id);
    bucket *home = bucket_of(watches, job_id);
    if (strcmp(home->last_finished.text, job_id) == 0) {
        watch->link = NULL;
        watch->finished(watch->context);
    } else {
        watch->next = home->first;
        watch->link = &home->first;
        if (watch->next) {
            watch->next->link = &watch->next;
        }
        home->first = watch;
    }
    pthread_mutex_unlock(&watches->lock);
}

void tw_unwatch_job(tw_service *service, tw_job_watch *watch) {
    pthread_mutex_lock(&service->watches->lock);
    unlink_watch(watch);
    pthread_mutex_unlock(&service->watches->lock);
}

bool tw_job_watches_poll(struct tw_job_watches *watches, tw_db *db, tw_arena *arena,
                         tw_error *error) {
    tw_array ids = {.arena = arena};
    pthread_mutex_lock(&watches->lock);
    for (size_t i = 0; i < BUCKETS; i++) {
        for (const tw_job_watch *watch = watches->buckets[i].first; watch; watch = watch->next) {
            tw_array_add(&ids, tw_param_text(watch->job_id.text));
        }
    }
    pthread_mutex_unlock(&watches->lock);
    if (!ids.count) {
        return true;
    }
    if (!tw_jobs_query_finished(db, &ids, error)) {
        return false;
    }
    for (size_t row = 0; row < tw_db_row_count(db); row++) {
        hear_of_finish(watches, tw_db_text(db, row, 0));
    }
    return true;
}
