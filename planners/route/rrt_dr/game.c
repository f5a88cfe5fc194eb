#include "planners/route/rrt_dr/game.h"

#include <stdlib.h>

static int by_standing(const void *first, const void *second) {
    const tw_player *a = first, *b = second;
    if (a->score != b->score) {
        return a->score > b->score ? -1 : 1;
    }
    if (a->ranks[TW_BY_LENGTH] != b->ranks[TW_BY_LENGTH]) {
        return a->ranks[TW_BY_LENGTH] > b->ranks[TW_BY_LENGTH] ? -1 : 1;
    }
    return (a->number > b->number) - (a->number < b->number);
}

void tw_rank_players(tw_player *players, size_t count) {
    for (tw_player *player = players; player < players + count; player++) {
        unsigned *ranks = player->ranks;
        for (int by = 0; by < TW_CRITERIA; by++) {
            ranks[by] = 1;
            for (size_t other = 0; other < count; other++) {
                ranks[by] += players[other].figures[by] > player->figures[by];
            }
        }
        unsigned balanced = ranks[0] == ranks[1] || ranks[1] == ranks[2] || ranks[0] == ranks[2];
        player->score = ranks[0] + ranks[1] + ranks[2] + balanced;
    }
    qsort(players, count, sizeof *players, by_standing);
}
