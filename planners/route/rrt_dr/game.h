// The game that picks the most balanced of several detours.
#pragma once

#include <stddef.h>

enum {
    TW_BY_LENGTH,
    TW_BY_CROSS_TRACK,
    TW_BY_CURVATURE,
    TW_CRITERIA
};

typedef struct {
    unsigned number;
    double figures[TW_CRITERIA]; // length, mean cross-track error, mean curvature
    unsigned ranks[TW_CRITERIA]; // the largest figure has rank 1
    unsigned score;              // the sum of the ranks, and 1 more if two of them are equal
} tw_player;

// Fills in ranks and scores, and sorts by score with the winner first. The shorter path wins a tie.
void tw_rank_players(tw_player *players, size_t count);
