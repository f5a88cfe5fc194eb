// Jobs as workers see them. A worker claims a job under a lease and keeps renewing it. Only the
// holder of the lease can finish the job, so however often a job runs, it finishes once.
#pragma once

#include "storage/airspace.h"
#include "storage/jobs.h"
#include "storage/uuid.h"

// A job whose lease has run out this many times has failed.
enum {
    TW_MAX_ATTEMPTS = 3
};

typedef struct {
    tw_uuid job_id, token;
} tw_lease;

typedef struct {
    bool found;
    bool more; // jobs are waiting behind it
    tw_lease lease;
    const char *owner, *request_id;
    Talweg__V1__JobRequest *request; // null if it does not fit in the arena
    int attempt;                     // from 1
    double waited_s;
    tw_airspace_version version;
} tw_claim;

typedef struct {
    tw_job_pool pool;
    int max_attempt;      // a job whose attempt would be later is passed over
    tw_array passed_over; // of text: owners who may start no more
} tw_claim_filter;

// Takes the next job that the filter allows.
bool tw_queue_claim(tw_db *db, tw_claim_filter *filter, double lease_s, tw_arena *arena,
                    tw_claim *claim, tw_error *error);

// Takes arrays of job ids, lease tokens and progress. Leaves in `db` one row, with the token, for
// each lease that has been lost.
bool tw_queue_renew(tw_db *db, tw_array *ids, tw_array *tokens, tw_array *progress, double lease_s,
                    tw_error *error);

// Stores the result, whose `plans` are also given as `paths`. `*held` is false, and nothing is
// stored, if the lease has been lost.
bool tw_queue_finish(tw_db *db, const tw_lease *lease, const Talweg__V1__Job *job,
                     const tw_plan *paths, tw_arena *arena, bool *held, tw_error *error);
// Puts the job back at its old place, and does not count the attempt.
bool tw_queue_give_back(tw_db *db, const tw_lease *lease, tw_error *error);

// Queues again each job whose lease has run out, or after its last attempt fails it with
// `failure`'s reason.
// Leaves in `db` one row for each: its id and whether it failed.
bool tw_queue_reclaim(tw_db *db, const Talweg__V1__Job *failure, tw_arena *arena, tw_error *error);

typedef struct {
    int64_t depth;
    double oldest_s;
} tw_backlog;

bool tw_queue_measure(tw_db *db, tw_job_pool pool, tw_backlog *backlog, tw_error *error);
