// How the owners share one pool of this replica's workers.
//
// The regular workers take jobs in the queue's order, so a lone owner can use them all. Running
// jobs are never interrupted. Instead the pool has as many spare workers again, which step in when
// long jobs hold every regular one, and only for owners who have less than their assured share.
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "service/config.h"
#include "storage/params.h"

// One worker's place in the pool, from its claim to the end of the job. It lives on its stack.
typedef struct tw_seat {
    bool spare;
    const char *owner;
    LIST_ENTRY(tw_seat) link;
} tw_seat;

typedef struct {
    unsigned workers;       // regular ones
    unsigned assured, most; // running jobs of one owner; 0 for no assurance, and for no limit
    // Claims that depend on the counts are made one at a time.
    pthread_mutex_t claiming;
    pthread_mutex_t lock; // guards the rest
    LIST_HEAD(, tw_seat) seats;
    unsigned regular_seats;
    double last_regular_claim_s;
} tw_shares;

void tw_shares_init(tw_shares *shares, unsigned workers, const tw_config *config);
void tw_shares_destroy(tw_shares *shares);

// Whether every regular worker is busy, and none has taken a job for a moment.
bool tw_shares_stalled(tw_shares *shares);
// Whether this seat's claim can pass over an owner.
bool tw_shares_limited(const tw_shares *shares, const tw_seat *seat);

// False if the worker is not needed. Otherwise it lists the owners whose jobs it must pass over,
// and tw_shares_end_claim must follow.
bool tw_shares_begin_claim(tw_shares *shares, const tw_seat *seat, tw_array *passed_over);
// `owner` is null if no job was found. Otherwise it must last until tw_shares_leave.
void tw_shares_end_claim(tw_shares *shares, tw_seat *seat, const char *owner);
void tw_shares_leave(tw_shares *shares, tw_seat *seat);
