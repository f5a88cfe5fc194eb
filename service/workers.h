// Threads that repeat one step. A single thread that is never woken makes a periodic task.
#pragma once

#include <stddef.h>

#include "planners/base/error.h"

typedef struct tw_workers tw_workers;

typedef struct {
    const char *name; // at most 15 bytes
    size_t count;     // may be 0
    // True to be called again at once; false to sleep until woken, or for `poll_s`.
    bool (*step)(void *context);
    void *context;
    double poll_s;
    int niceness; // above 0, these threads yield the processor to the others
} tw_workers_setup;

// Null on failure.
tw_workers *tw_workers_start(const tw_workers_setup *setup, tw_error *error);
// One thread will begin a step after this call.
void tw_workers_wake(tw_workers *workers);
// The same from within a step, for its own pool, whose handle may not have been stored yet.
void tw_workers_wake_peer(void);
// Waits for the steps under way, then frees. Null is allowed.
void tw_workers_stop(tw_workers *workers);
