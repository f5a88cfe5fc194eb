// What a stretch of ground track asks of the heights at its two ends. Where no zone or traffic
// takes a part of the band, four heights say all that its gates do, for a flight either way along
// it. So a search that keeps them need not look at that ground again.
#pragma once

#include <stdbool.h>

#include "planners/base/vector.h"

// Heights this close count as equal.
#define TW_HEIGHT_ROUNDING_M 1e-7

typedef struct {
    tw_range agl;
    double climb, descent; // per metre over the ground
} tw_height_limits;

typedef struct {
    double run_m;
    tw_range entry; // the heights at its start from which it can be flown
    tw_range exit;  // those at its end that can be reached
} tw_transit;

// That of no track at all.
#define TW_FREE_TRANSIT ((tw_transit){0, {-INFINITY, INFINITY}, {-INFINITY, INFINITY}})

// Lengthens a transit to a gate `run_m` further on, where the ground lies within `ground`. False if
// that leaves no way through from any of the heights `from`.
static inline bool tw_transit_extend(tw_transit *transit, const tw_height_limits *limits,
                                     tw_range from, double run_m, tw_range ground) {
    double bottom_m = ground.high + limits->agl.low, top_m = ground.low + limits->agl.high;
    tw_range *entry = &transit->entry, *exit = &transit->exit;
    transit->run_m += run_m;
    entry->low = tw_max(bottom_m - transit->run_m * limits->climb, entry->low);
    entry->high = tw_min(top_m + transit->run_m * limits->descent, entry->high);
    exit->low = tw_max(exit->low - run_m * limits->descent, bottom_m);
    exit->high = tw_min(exit->high + run_m * limits->climb, top_m);
    return tw_max(exit->low - exit->high, tw_max(entry->low - from.high, from.low - entry->high)) <=
           TW_HEIGHT_ROUNDING_M;
}

// Chords of one length, each turned from the last by the same angle: an arc, or a line in parts.
typedef struct {
    tw_xy from, step; // the first chord
    tw_xy turn;       // a unit vector
    int count;
    double run_m;                  // that each stands for
    double sagitta_m, tolerance_m; // as in a tw_chord
} tw_even_chords;

typedef enum {
    TW_TRANSIT_BLOCKED,
    TW_TRANSIT_OPEN,
    TW_TRANSIT_UNTOLD, // it takes a section to tell
} tw_transit_verdict;
