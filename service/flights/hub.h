// Hands events to this replica's subscribers. Recent ones lie in a ring that all of them read. One
// who is further behind is given pages from the database, by a thread that delays nobody else.
#pragma once

#include <sys/queue.h>

#include "service/flights/event.h"
#include "service/workers.h"

enum {
    TW_RING_EVENTS = 4096
};

struct tw_subscription {
    LIST_ENTRY(tw_subscription) link;
    struct tw_hub *hub;
    char *owner;
    tw_uuid flight_id; // empty for all of the owner's
    tw_subscription_wake *wake;
    void *context;
    uint64_t start;

    // Under the hub's lock.
    uint64_t cursor;     // it has been given every event of its own up to this id
    tw_event_batch page; // given but not yet taken, the next one last
    bool idle;
    double waiting_since_s; // monotonic; INFINITY while it has nothing to take
    uint64_t turn;          // of its last page
    enum {
        TW_OPEN,
        TW_CUT_OFF,
        TW_OUTRUN_BY_EXPIRY
    } fate;
};

typedef struct tw_hub {
    tw_pool *pool; // with a connection for each of the two threads
    tw_workers *feeder, *pager;
    pthread_mutex_t lock;
    LIST_HEAD(, tw_subscription) subscribers;
    // The events after `tail`, up to `head`, each at its id modulo the size. It is kept up only
    // while there are subscribers.
    tw_event *ring[TW_RING_EVENTS];
    uint64_t tail, head;
    size_t ring_bytes;
    uint64_t turns;

    // For the feeder alone.
    double next_check_s;
    uint64_t logged_reset_id;
} tw_hub;

// `hub` arrives zeroed, and must be stopped whether or not this succeeds.
bool tw_hub_start(tw_hub *hub, const char *database_url, tw_error *error);
// No subscription may be left.
void tw_hub_stop(tw_hub *hub);

// The rest need the lock.

// Empties the ring, which then goes on after `last_id`.
void tw_hub_restart_ring(tw_hub *hub, uint64_t last_id);
// Empties a ring that has not yet reached this reset, since its events may no longer exist.
void tw_hub_forget_before(tw_hub *hub, uint64_t reset_id);
// The subscriber's next event, not yet taken, or null. It moves past those of others.
tw_event *tw_hub_peek(tw_subscription *subscriber);
