// The exact range of heights above the ground along a line, by walking the cells under it.
#pragma once

#include "planners/verify/path.h"

typedef struct {
    tw_range known_m; // `low` is above `high` if none of the ground is known
    bool unknown;     // some of the ground is unknown
} tw_agl;

#define TW_EMPTY_RANGE ((tw_range){INFINITY, -INFINITY})

static inline tw_range tw_range_union(tw_range a, tw_range b) {
    return (tw_range){tw_min(a.low, b.low), tw_max(a.high, b.high)};
}

static inline tw_agl tw_agl_union(tw_agl a, tw_agl b) {
    return (tw_agl){tw_range_union(a.known_m, b.known_m), a.unknown || b.unknown};
}

// Remembers which layers lie near the last place asked about.
typedef struct {
    tw_terrain *terrain;
    tw_geo centre;
    size_t *layers;
    size_t layer_count;
} tw_ground_walker;

// With a null terrain all ground is unknown.
bool tw_ground_walker_create(tw_terrain *terrain, tw_arena *arena, tw_ground_walker *walker,
                             tw_error *error);
tw_agl tw_agl_between(tw_ground_walker *walker, const tw_point *a, const tw_point *b);
// The same for each of `count` steps in a row, at less cost. `steps` is what it fills.
void tw_agl_along(tw_ground_walker *walker, const tw_point *points, size_t count, tw_agl *steps);
