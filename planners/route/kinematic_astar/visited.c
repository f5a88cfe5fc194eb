#include "planners/route/kinematic_astar/visited.h"

#include "planners/base/random.h"

enum {
    HEADINGS = 16,
    FIRST_CAPACITY = 1024 // a power of two
};

// Keys are hashes, never 0. Two cells sharing one would only make the search skip a state.
static uint64_t key_of(const tw_visited *visited, const tw_state *state) {
    const double indexes[] = {state->pose.x / visited->cell_m, state->pose.y / visited->cell_m,
                              state->z / visited->level_m};
    uint64_t key = (uint64_t)llrint(state->pose.yaw * (HEADINGS / (2 * M_PI))) % HEADINGS;
    for (int i = 0; i < 3; i++) {
        key = tw_random_bits(&(tw_random){key}) + (uint64_t)llrint(indexes[i]);
    }
    return tw_random_bits(&(tw_random){key}) | UINT64_C(1) << 63;
}

static struct tw_visit *slot_of(const tw_visited *visited, uint64_t key) {
    size_t at = key & (visited->capacity - 1);
    while (visited->slots[at].key && visited->slots[at].key != key) {
        at = (at + 1) & (visited->capacity - 1);
    }
    return &visited->slots[at];
}

static bool grow(tw_visited *visited) {
    tw_visited larger = *visited;
    larger.capacity = visited->capacity ? 2 * visited->capacity : FIRST_CAPACITY;
    larger.slots = TW_NEW(visited->arena, struct tw_visit, larger.capacity);
    if (!larger.slots) {
        return false;
    }
    for (size_t i = 0; i < visited->capacity; i++) {
        if (visited->slots[i].key) {
            *slot_of(&larger, visited->slots[i].key) = visited->slots[i];
        }
    }
    *visited = larger;
    return true;
}

double *tw_visited_score(tw_visited *visited, const tw_state *state) {
    if (2 * visited->count >= visited->capacity && !grow(visited)) {
        return NULL;
    }
    uint64_t key = key_of(visited, state);
    struct tw_visit *slot = slot_of(visited, key);
    if (!slot->key) {
        *slot = (struct tw_visit){key, INFINITY};
        visited->count++;
    }
    return &slot->score;
}
