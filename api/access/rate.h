// Requests per caller, limited by the generic cell rate algorithm: a token bucket that needs one
// number for each caller. Not thread-safe.
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    TW_RATE_SETS = 1024,
    TW_RATE_WAYS = 8,
    TW_RATE_BURST_S =
        2, // a caller that has been idle may spend this many seconds' requests at once
};

// Zeroed, with `per_s` set. Its size is fixed: a new caller replaces the idlest of its set.
typedef struct {
    double per_s;
    struct tw_rate_bucket {
        uint64_t caller;
        double full_at_s;
    } buckets[TW_RATE_SETS][TW_RATE_WAYS];
} tw_rate;

// Counts one request, or is false if the caller has to wait, for less than a second.
bool tw_rate_take(tw_rate *rate, const char *caller, double now_s);
