#include "planners/route/auto/visited.h"

enum {
    FIRST_SLOTS = 1024
};

static void put(tw_visits *visits, tw_visit visit) {
    size_t slot = visit.bin;
    while (visits->slots[slot & visits->mask].bin) {
        slot++;
    }
    visits->slots[slot & visits->mask] = visit;
    visits->count++;
}

bool tw_visits_add(tw_visits *visits, tw_arena *arena, tw_visit visit) {
    if (2 * visits->count >= visits->mask) {
        size_t size = visits->slots ? 2 * (visits->mask + 1) : FIRST_SLOTS;
        tw_visits grown = {.slots = TW_NEW(arena, tw_visit, size), .mask = size - 1};
        if (!grown.slots) {
            return false;
        }
        for (size_t i = 0; visits->slots && i <= visits->mask; i++) {
            if (visits->slots[i].bin) {
                put(&grown, visits->slots[i]);
            }
        }
        *visits = grown;
    }
    put(visits, visit);
    return true;
}
