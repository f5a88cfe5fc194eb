// Which cells of position, height and heading a search has been to, and with what score.
#pragma once

#include "planners/route/common/steering.h"

// Set the sizes and the arena, and leave the rest zero.
typedef struct {
    double cell_m, level_m;
    tw_arena *arena;
    struct tw_visit {
        uint64_t key;
        double score;
    } * slots;
    size_t count, capacity;
} tw_visited;

// The score of the state's cell, which is INFINITY at first. It may be changed until the next
// call. Null when memory runs out.
double *tw_visited_score(tw_visited *visited, const tw_state *state);
