#include "api/access/rate.h"

#include <math.h>

static uint64_t fnv1a(const char *text) {
    uint64_t hash = 0xCBF29CE484222325;
    for (; *text; text++) {
        hash = (hash ^ (unsigned char)*text) * 0x100000001B3;
    }
    return hash;
}

static struct tw_rate_bucket *find_bucket(tw_rate *rate, uint64_t caller) {
    struct tw_rate_bucket *set = rate->buckets[caller % TW_RATE_SETS], *idlest = set;
    for (int i = 0; i < TW_RATE_WAYS; i++) {
        if (set[i].caller == caller) {
            return &set[i];
        }
        if (set[i].full_at_s < idlest->full_at_s) {
            idlest = &set[i];
        }
    }
    *idlest = (struct tw_rate_bucket){.caller = caller};
    return idlest;
}

bool tw_rate_take(tw_rate *rate, const char *caller, double now_s) {
    struct tw_rate_bucket *bucket = find_bucket(rate, fnv1a(caller));
    double cost_s = 1 / rate->per_s, full_at_s = fmax(bucket->full_at_s, now_s) + cost_s;
    // Half a request of slack keeps rounding from costing the last one of a burst.
    if (full_at_s - now_s > TW_RATE_BURST_S + cost_s / 2) {
        return false;
    }
    bucket->full_at_s = full_at_s;
    return true;
}
