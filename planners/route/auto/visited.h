// Where a search has been: for each bin of place and heading, the costs and the heights with which
// it got there. A label that adds nothing to these is not worth going on from.
#pragma once

#include <stdint.h>

#include "planners/base/arena.h"
#include "planners/base/vector.h"

typedef struct {
    uint32_t bin; // a hash, which is never 0
    uint32_t label;
    float cost, low, high;
} tw_visit;

// An open-addressed table, in which the visits to one bin lie together. `(tw_visits){0}` is empty.
typedef struct {
    tw_visit *slots;
    size_t count, mask;
} tw_visits;

// The size of a bin, and the differences that do not count within one.
typedef struct {
    double per_m; // bins to the metre
    int sectors;  // of heading, in a quarter circle
    float alike_cost, alike_m;
} tw_bin_size;

// `layer` keeps the bins of different legs apart.
static inline uint32_t tw_bin_of(const tw_bin_size *size, uint32_t layer, tw_xy at, tw_xy way) {
    const double offset = 1 << 24; // keeps the columns and rows positive
    // This runs from 0 to 4 round the circle, nearly in step with the angle.
    double side = way.y / (fabs(way.x) + fabs(way.y));
    double quarters = way.x < 0 ? 2 - side : side < 0 ? 4 + side : side;
    uint64_t key = (uint64_t)(int64_t)(at.x * size->per_m + offset) << 38 ^
                   (uint64_t)(int64_t)(at.y * size->per_m + offset) << 13 ^
                   (uint64_t)(int64_t)(quarters * size->sectors) << 5 ^ layer;
    key *= 0x9E3779B97F4A7C15U;
    return (uint32_t)((key ^ key >> 29) * 0xBF58476D1CE4E5B9U >> 32) | 1U << 31;
}

// The visit to `bin` that follows `after`, or the first if that is null. Null when there is none.
static inline const tw_visit *tw_visits_next(const tw_visits *visits, uint32_t bin,
                                             const tw_visit *after) {
    size_t slot = after ? (size_t)(after - visits->slots) + 1 : bin;
    for (; visits->count && visits->slots[slot & visits->mask].bin; slot++) {
        if (visits->slots[slot & visits->mask].bin == bin) {
            return &visits->slots[slot & visits->mask];
        }
    }
    return NULL;
}

// Whether an earlier visit to the same bin, not much dearer, reached nearly all of these heights.
static inline bool tw_visits_outdo(const tw_visits *visits, const tw_bin_size *size,
                                   tw_visit visit) {
    for (const tw_visit *held = NULL; (held = tw_visits_next(visits, visit.bin, held));) {
        if (held->cost <= visit.cost + size->alike_cost && held->low <= visit.low + size->alike_m &&
            held->high >= visit.high - size->alike_m) {
            return true;
        }
    }
    return false;
}

// False when memory runs out.
bool tw_visits_add(tw_visits *visits, tw_arena *arena, tw_visit visit);
