// The jobs that this replica is running, and the renewal of their leases.
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "storage/queue.h"

// It lives on its worker's stack.
typedef struct tw_running_job {
    tw_lease lease;
    atomic_bool stop; // it was cancelled, its lease is lost, or the replica is leaving
    _Atomic double progress;
    LIST_ENTRY(tw_running_job) link;
} tw_running_job;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t emptied;
    LIST_HEAD(, tw_running_job) jobs;
    bool abandoned;
} tw_leases;

void tw_leases_init(tw_leases *leases);
void tw_leases_destroy(tw_leases *leases);

void tw_leases_add(tw_leases *leases, tw_running_job *job);
void tw_leases_remove(tw_leases *leases, tw_running_job *job);

// Also stores each job's progress, and stops those whose leases are lost.
bool tw_leases_renew(tw_leases *leases, tw_db *db, double lease_s, tw_arena *arena,
                     tw_error *error);
// Stops the job that has this id or lease token, if it runs here.
void tw_leases_stop(tw_leases *leases, const char *id_or_token);
// Waits for the jobs until a time on tw_monotonic_s. Then it stops the rest, and any added later.
void tw_leases_abandon_at(tw_leases *leases, double deadline_s);
