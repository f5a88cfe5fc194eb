// Hearing that a job has finished, on any replica, without holding a thread or a connection.
#pragma once

#include "service/service.h"
#include "storage/db.h"
#include "storage/uuid.h"

// The caller sets `finished` and `context`, and keeps the watch alive until it is removed.
typedef struct tw_job_watch {
    // Called at most once, under a lock, from any thread and possibly from within tw_watch_job. It
    // should only hand over to a thread that calls tw_unwatch_job and then tw_get_job.
    void (*finished)(void *context);
    void *context;

    tw_uuid job_id;
    struct tw_job_watch *next, **link;
} tw_job_watch;

// For a job that an operation has just answered as unfinished. It is not missed if it has finished
// since.
void tw_watch_job(tw_service *service, const char *job_id, tw_job_watch *watch);
// `finished` is not running and will not be called once this returns. It may be repeated.
void tw_unwatch_job(tw_service *service, tw_job_watch *watch);

// Sets `service->watches` and subscribes to the bus, which must not have started.
bool tw_job_watches_create(tw_service *service, tw_error *error);
void tw_job_watches_free(struct tw_job_watches *watches);
// Asks the database about every watched job, in case a notification was lost.
bool tw_job_watches_poll(struct tw_job_watches *watches, tw_db *db, tw_arena *arena,
                         tw_error *error);
