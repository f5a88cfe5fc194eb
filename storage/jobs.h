// Jobs as their owners see them. `*job` is null where the owner has no such job.
#pragma once

#include "storage/db.h"
#include "talweg/v1/requests.pb-c.h"

typedef enum {
    TW_ROUTE_POOL,
    TW_LONG_POOL,
    TW_POOL_COUNT
} tw_job_pool;

extern const char *const TW_POOL_NAMES[TW_POOL_COUNT];

// Null for a number that is no state.
const char *tw_job_state_name(Talweg__V1__JobState state);

typedef struct {
    const char *owner;
    const char *idempotency_key, *request_id; // may be null
    Talweg__V1__JobKind kind;
    tw_job_pool pool;
    tw_param request; // the JobRequest
} tw_new_job;

// Queues a job. `*job` is null if its idempotency key is taken.
bool tw_jobs_insert(tw_db *db, const tw_new_job *new_job, tw_arena *arena, Talweg__V1__Job **job,
                    tw_error *error);
// The job that has the key. TW_ERROR_CONFLICT if it was made for another request.
bool tw_jobs_find_by_key(tw_db *db, const tw_new_job *new_job, tw_arena *arena,
                         Talweg__V1__Job **job, tw_error *error);

// `id` is a UUID. `request` may be null.
bool tw_jobs_find(tw_db *db, const char *owner, const char *id, tw_arena *arena,
                  Talweg__V1__Job **job, Talweg__V1__JobRequest **request, tw_error *error);
// Newest first, from before a serial number, or with 0 from the newest.
bool tw_jobs_list(tw_db *db, const char *owner, Talweg__V1__JobState state, int64_t before,
                  uint32_t limit, tw_arena *arena, Talweg__V1__JobList *list, tw_error *error);
// `*cancelled` is false if the job had finished.
bool tw_jobs_cancel(tw_db *db, const char *owner, const char *id, bool *cancelled, tw_error *error);

bool tw_jobs_count_queued(tw_db *db, const char *owner, int64_t *count, tw_error *error);
// Leaves in `db` one row, with the id, for each of `ids` that is neither queued nor running.
bool tw_jobs_query_finished(tw_db *db, tw_array *ids, tw_error *error);
// Deletes up to `limit` jobs that finished more than `age_s` ago.
bool tw_jobs_expire(tw_db *db, double age_s, size_t limit, size_t *count, tw_error *error);
