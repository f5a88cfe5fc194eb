#include "storage/jobs.h"

#include <string.h>

#include "storage/uuid.h"

const char *const TW_POOL_NAMES[TW_POOL_COUNT] = {"route", "long"};

static const char *const STATE_NAMES[] = {
    [TALWEG__V1__JOB_STATE__JOB_STATE_UNSPECIFIED] = "",
    [TALWEG__V1__JOB_STATE__JOB_STATE_QUEUED] = "queued",
    [TALWEG__V1__JOB_STATE__JOB_STATE_RUNNING] = "running",
    [TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED] = "succeeded",
    [TALWEG__V1__JOB_STATE__JOB_STATE_NO_ROUTE] = "no_route",
    [TALWEG__V1__JOB_STATE__JOB_STATE_FAILED] = "failed",
    [TALWEG__V1__JOB_STATE__JOB_STATE_CANCELLED] = "cancelled",
};

enum {
    STATE_COUNT = sizeof STATE_NAMES / sizeof *STATE_NAMES
};

const char *tw_job_state_name(Talweg__V1__JobState state) {
    return (size_t)state < STATE_COUNT ? STATE_NAMES[state] : NULL;
}

static Talweg__V1__JobState state_named(const char *name) {
    size_t state = STATE_COUNT - 1;
    while (state && strcmp(STATE_NAMES[state], name) != 0) {
        state--;
    }
    return (Talweg__V1__JobState)state;
}

// With plain equality, a plan made while the table was small might search by owner instead.
#define OWNED_BY(param) "owner IS NOT DISTINCT FROM " param

// What read_job takes: a Job message, then the columns that override its fields.
#define STATUS_COLUMNS " id::text, state, progress, attempts, created_at, finished_at"
#define JOB_COLUMNS " coalesce(job, summary)," STATUS_COLUMNS
enum {
    EXTRA_COLUMN = 7
};

static bool read_job(tw_db *db, size_t row, tw_arena *arena, Talweg__V1__Job **result,
                     tw_error *error) {
    *result = NULL;
    if (row == tw_db_row_count(db)) {
        return true;
    }
    Talweg__V1__Job *job = tw_db_message(db, row, 0, &talweg__v1__job__descriptor, arena);
    if (!job) {
        return tw_no_memory(error);
    }
    job->id = tw_db_copy_text(db, row, 1, arena);
    job->state = state_named(tw_db_text(db, row, 2));
    job->progress = tw_db_double(db, row, 3);
    job->attempts = (uint32_t)tw_db_int(db, row, 4);
    job->created_at = tw_timestamp_new(arena, tw_db_time(db, row, 5));
    bool finished = !tw_db_is_null(db, row, 6);
    job->finished_at = finished ? tw_timestamp_new(arena, tw_db_time(db, row, 6)) : NULL;
    *result = job;
    return (job->id && job->created_at && (job->finished_at || !finished)) || tw_no_memory(error);
}

// A job's turn follows its owner's last, or else joins the head of the queue. So one owner's
// backlog does not hold up another's jobs.
bool tw_jobs_insert(tw_db *db, const tw_new_job *new_job, tw_arena *arena, Talweg__V1__Job **job,
                    tw_error *error) {
    Talweg__V1__Job summary = TALWEG__V1__JOB__INIT;
    summary.kind = new_job->kind;
    tw_uuid id = tw_uuid_new();
    return TW_QUERY(db, error,
                    "INSERT INTO jobs"
                    "  (id, owner, pool, idempotency_key, request_id, job_request, summary, turn)"
                    " VALUES ($1::uuid, $2, $3, $4, $5, $6, $7, coalesce("
                    "  (SELECT turn + 1 FROM jobs WHERE state = 'queued' AND owner = $2"
                    "    AND pool = $3 ORDER BY turn DESC LIMIT 1),"
                    "  (SELECT turn FROM jobs WHERE state = 'queued' AND pool = $3"
                    "    ORDER BY turn LIMIT 1),"
                    "  0))"
                    " ON CONFLICT (owner, idempotency_key) WHERE idempotency_key IS NOT NULL"
                    "  DO NOTHING"
                    " RETURNING" JOB_COLUMNS,
                    tw_param_text(id.text), tw_param_text(new_job->owner),
                    tw_param_text(TW_POOL_NAMES[new_job->pool]),
                    tw_param_text(new_job->idempotency_key), tw_param_text(new_job->request_id),
                    new_job->request, tw_param_message(arena, &summary.base)) &&
           read_job(db, 0, arena, job, error);
}

bool tw_jobs_find_by_key(tw_db *db, const tw_new_job *new_job, tw_arena *arena,
                         Talweg__V1__Job **job, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT" JOB_COLUMNS ", job_request = $3 FROM jobs"
                  " WHERE owner = $1 AND idempotency_key = $2",
                  tw_param_text(new_job->owner), tw_param_text(new_job->idempotency_key),
                  new_job->request) ||
        !read_job(db, 0, arena, job, error)) {
        return false;
    }
    return !*job || tw_db_bool(db, 0, EXTRA_COLUMN) ||
           tw_fail(error, TW_ERROR_CONFLICT, "idempotency_key_reused", "idempotency_key",
                   "this key was used for another request, job %s", (*job)->id);
}

bool tw_jobs_find(tw_db *db, const char *owner, const char *id, tw_arena *arena,
                  Talweg__V1__Job **job, Talweg__V1__JobRequest **request, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT" JOB_COLUMNS ", CASE WHEN $3 THEN job_request END FROM jobs"
                  " WHERE id = $2::uuid AND " OWNED_BY("$1"),
                  tw_param_text(owner), tw_param_text(id), tw_param_bool(request != NULL)) ||
        !read_job(db, 0, arena, job, error)) {
        return false;
    }
    if (*job && request) {
        *request = tw_db_message(db, 0, EXTRA_COLUMN, &talweg__v1__job_request__descriptor, arena);
        return *request || tw_no_memory(error);
    }
    return true;
}

bool tw_jobs_list(tw_db *db, const char *owner, Talweg__V1__JobState state, int64_t before,
                  uint32_t limit, tw_arena *arena, Talweg__V1__JobList *list, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT summary," STATUS_COLUMNS ", serial::text AS token FROM jobs"
                  " WHERE owner = $1 AND serial < $2 AND ($3 = '' OR state = $3)"
                  " ORDER BY serial DESC LIMIT $4 + 1",
                  tw_param_text(owner), tw_param_int(before ? before : INT64_MAX),
                  tw_param_text(tw_job_state_name(state)), tw_param_int(limit)) ||
        !tw_db_page(db, limit, EXTRA_COLUMN, arena, &list->n_jobs, &list->next_page_token, error)) {
        return false;
    }
    list->jobs = TW_NEW(arena, Talweg__V1__Job *, list->n_jobs);
    if (!list->jobs) {
        return tw_no_memory(error);
    }
    for (size_t row = 0; row < list->n_jobs; row++) {
        if (!read_job(db, row, arena, &list->jobs[row], error)) {
            return false;
        }
    }
    return true;
}

bool tw_jobs_cancel(tw_db *db, const char *owner, const char *id, bool *cancelled,
                    tw_error *error) {
    if (!TW_QUERY(db, error,
                  "UPDATE jobs SET state = 'cancelled', finished_at = now(),"
                  "  lease = NULL, lease_until = NULL"
                  " WHERE id = $2::uuid AND finished_at IS NULL AND " OWNED_BY("$1") " RETURNING 1",
                  tw_param_text(owner), tw_param_text(id))) {
        return false;
    }
    *cancelled = tw_db_row_count(db) > 0;
    return true;
}

bool tw_jobs_count_queued(tw_db *db, const char *owner, int64_t *count, tw_error *error) {
    if (!TW_QUERY(db, error, "SELECT count(*) FROM jobs WHERE state = 'queued' AND " OWNED_BY("$1"),
                  tw_param_text(owner))) {
        return false;
    }
    *count = tw_db_int(db, 0, 0);
    return true;
}

bool tw_jobs_query_finished(tw_db *db, tw_array *ids, tw_error *error) {
    return TW_QUERY(db, error,
                    "SELECT watched FROM unnest($1) AS watched WHERE"
                    "  (SELECT finished_at IS NULL FROM jobs WHERE id = watched::uuid) IS NOT TRUE",
                    tw_param_array(ids, tw_param_text("")));
}

bool tw_jobs_expire(tw_db *db, double age_s, size_t limit, size_t *count, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "DELETE FROM jobs WHERE id = ANY (ARRAY("
                  "  SELECT id FROM jobs WHERE finished_at < now() - make_interval(secs => $1)"
                  "  ORDER BY finished_at LIMIT $2 FOR UPDATE SKIP LOCKED))"
                  " RETURNING 1",
                  tw_param_double(age_s), tw_param_int((int64_t)limit))) {
        return false;
    }
    *count = tw_db_row_count(db);
    return true;
}
