// Blocks are ordered by local search. For each order tried, dynamic programming finds the best way
// to fly every block. Single lines are then moved, where that is worth the loss of regularity.
#include "planners/search/order.h"

#include <string.h>

#include "planners/search/blocks.h"

enum {
    WAYS = TW_BLOCK_WAYS,
    MOST_SEARCHED_BLOCKS = 40, // a pass takes the cube of this, so more keep their greedy order
    MOST_PASSES = 6
};
// A regular or familiar order gives way to one that saves this share of the whole flight.
static const double CLEARLY_SHORTER = 0.01;

typedef struct {
    const tw_tour *tour;
    tw_line_blocks blocks;
    double *steps_m; // from each block and way into and through each other; null for many blocks
    uint32_t *order, *trial;
    uint8_t *came_by; // for each place in the order and each way, the best way of the block before
    int last_way;
} ordering;

static double entry_m(const ordering *work, uint32_t end, size_t block, int way) {
    const tw_line_block *to = &work->blocks.items[block];
    return tw_tour_link_m(work->tour, end, tw_block_entry(to, way, 0)) + to->inner_m[way];
}

static double step_m(const ordering *work, size_t from, int from_way, size_t to, int way) {
    return work->steps_m
               ? work->steps_m[((from * work->blocks.count + to) * WAYS + (size_t)way) * WAYS +
                               (size_t)from_way]
               : entry_m(work, tw_block_exit(&work->blocks.items[from], from_way), to, way);
}

static bool tabulate_steps(ordering *work, tw_arena *arena) {
    size_t count = work->blocks.count, size = count * count * WAYS * WAYS;
    double *steps_m = TW_NEW(arena, double, size);
    for (size_t i = 0; steps_m && i < size; i++) {
        size_t pair = i / WAYS / WAYS, from = pair / count, to = pair % count;
        steps_m[i] =
            from == to ? 0 : step_m(work, from, (int)(i % WAYS), to, (int)(i / WAYS % WAYS));
    }
    work->steps_m = steps_m;
    return steps_m;
}

// The links of the best ways to fly the blocks in an order. It sets `came_by` and `last_way`.
static double choose_ways(ordering *work, const uint32_t *order) {
    size_t count = work->blocks.count;
    double so_far_m[WAYS], next_m[WAYS], least_m = INFINITY;
    for (int way = 0; way < WAYS; way++) {
        so_far_m[way] = entry_m(work, tw_tour_start(work->tour), order[0], way);
    }
    for (size_t i = 1; i < count; i++) {
        for (int way = 0; way < WAYS; way++) {
            next_m[way] = INFINITY;
            for (int before = 0; before < WAYS; before++) {
                double cost_m =
                    so_far_m[before] + step_m(work, order[i - 1], before, order[i], way);
                if (cost_m < next_m[way]) {
                    next_m[way] = cost_m;
                    work->came_by[i * WAYS + (size_t)way] = (uint8_t)before;
                }
            }
        }
        memcpy(so_far_m, next_m, sizeof next_m);
    }
    for (int way = 0; way < WAYS; way++) {
        uint32_t end = tw_block_exit(&work->blocks.items[order[count - 1]], way);
        double cost_m = so_far_m[way] + tw_tour_link_m(work->tour, end, tw_tour_finish(work->tour));
        work->last_way = cost_m < least_m ? way : work->last_way;
        least_m = tw_min(cost_m, least_m);
    }
    return least_m;
}

static void swap(uint32_t *a, uint32_t *b) {
    uint32_t first = *a;
    *a = *b;
    *b = first;
}

// Always to the nearest block that is left.
static void order_greedily(ordering *work) {
    uint32_t at = tw_tour_start(work->tour), *order = work->order;
    for (size_t i = 0; i < work->blocks.count; i++) {
        order[i] = (uint32_t)i;
    }
    for (size_t i = 0; i < work->blocks.count; i++) {
        double least_m = INFINITY;
        size_t nearest = i;
        int nearest_way = 0;
        for (size_t k = i; k < work->blocks.count; k++) {
            const tw_line_block *block = &work->blocks.items[order[k]];
            for (int way = 0; way < WAYS; way++) {
                uint32_t end = tw_block_entry(block, way, 0);
                if (isfinite(block->inner_m[way]) &&
                    tw_tour_least_link_m(work->tour, at, end) < least_m &&
                    tw_tour_link_m(work->tour, at, end) < least_m) {
                    least_m = tw_tour_link_m(work->tour, at, end);
                    nearest = k;
                    nearest_way = way;
                }
            }
        }
        swap(&order[i], &order[nearest]);
        at = tw_block_exit(&work->blocks.items[order[i]], nearest_way);
    }
}

typedef enum {
    REVERSE,
    FIRST_TO_LAST,
    LAST_TO_FIRST,
    CHANGES
} change;

static void make_change(uint32_t *order, size_t first, size_t last, change kind) {
    for (size_t i = 0; i < last - first; i++) {
        if (kind == FIRST_TO_LAST) {
            swap(&order[first + i], &order[first + i + 1]);
        } else if (kind == LAST_TO_FIRST) {
            swap(&order[last - i], &order[last - i - 1]);
        } else if (first + i < last - i) {
            swap(&order[first + i], &order[last - i]);
        }
    }
}

static void improve_order(ordering *work) {
    size_t count = work->blocks.count;
    double least_m = choose_ways(work, work->order), before_m = INFINITY;
    for (int pass = 0; pass < MOST_PASSES && least_m < before_m; pass++) {
        before_m = least_m;
        for (size_t pair = 0; pair < count * count; pair++) {
            size_t first = pair / count, last = pair % count;
            for (change kind = 0; first < last && kind < CHANGES; kind++) {
                memcpy(work->trial, work->order, count * sizeof *work->order);
                make_change(work->trial, first, last, kind);
                double cost_m = choose_ways(work, work->trial);
                if (cost_m < least_m) {
                    least_m = cost_m;
                    memcpy(work->order, work->trial, count * sizeof *work->order);
                }
            }
        }
    }
}

// Fills in the sequence between its start and its finish.
static bool order_blocks(const tw_tour *tour, tw_arena *arena, uint32_t *sequence) {
    ordering work = {.tour = tour};
    if (!tw_blocks_find(tour, arena, &work.blocks)) {
        return false;
    }
    size_t count = work.blocks.count;
    work.order = TW_NEW(arena, uint32_t, count);
    work.trial = TW_NEW(arena, uint32_t, count);
    work.came_by = TW_NEW(arena, uint8_t, count * WAYS);
    if (!work.order || !work.trial || !work.came_by ||
        (count <= MOST_SEARCHED_BLOCKS && !tabulate_steps(&work, arena))) {
        return false;
    }
    order_greedily(&work);
    if (work.steps_m) {
        improve_order(&work);
    }
    choose_ways(&work, work.order);
    size_t at = 2 * tour->line_count;
    int way = work.last_way;
    for (size_t i = count; i-- > 0; way = work.came_by[i * WAYS + (size_t)way]) {
        const tw_line_block *block = &work.blocks.items[work.order[i]];
        for (size_t visit = block->count; visit-- > 0; at -= 2) {
            sequence[at - 1] = tw_block_entry(block, way, visit);
            sequence[at] = sequence[at - 1] ^ 1;
        }
    }
    return true;
}

static void keep_if_shorter(const tw_tour *tour, const uint32_t *trial, double by_m,
                            uint32_t *best) {
    if (tw_tour_links_m(tour, trial) < tw_tour_links_m(tour, best) - by_m) {
        memcpy(best, trial, tw_tour_length(tour) * sizeof *best);
    }
}

static bool order_tour(const tw_tour *tour, bool have_order, tw_arena *arena,
                       tw_search_lines *lines, double *links_m) {
    size_t length = tw_tour_length(tour);
    uint32_t *best = TW_NEW(arena, uint32_t, length), *trial = TW_NEW(arena, uint32_t, length);
    if (!best || !trial) {
        return false;
    }
    for (size_t i = 1; i + 1 < length; i++) {
        best[i] = (uint32_t)i - 1;
    }
    best[0] = trial[0] = tw_tour_start(tour);
    best[length - 1] = trial[length - 1] = tw_tour_finish(tour);
    if (!order_blocks(tour, arena, trial)) {
        return false;
    }
    double clearly_m = CLEARLY_SHORTER * (tw_search_lines_m(lines) + tw_tour_links_m(tour, trial));
    keep_if_shorter(tour, trial, have_order ? clearly_m : -INFINITY, best);
    if (!tour->rules->in_rows) {
        memcpy(trial, best, length * sizeof *best);
        tw_tour_improve(tour, trial);
        keep_if_shorter(tour, trial, clearly_m, best);
    }
    for (size_t i = 0; i < lines->count; i++) {
        lines->items[i] = (tw_search_line){.from = tw_pose_xy(tour->ends[best[2 * i + 1]]),
                                           .to = tw_pose_xy(tour->ends[best[2 * i + 2]])};
    }
    *links_m = tw_tour_links_m(tour, best);
    return true;
}

bool tw_order_lines(const tw_tour_rules *rules, bool have_order, const tw_arena *arena,
                    tw_search_lines *lines, double *links_m) {
    *links_m = 0;
    tw_arena scratch = tw_arena_scratch(arena);
    tw_tour tour;
    bool ok = lines->count == 0 || (tw_tour_open(rules, lines, &scratch, &tour) &&
                                    order_tour(&tour, have_order, &scratch, lines, links_m));
    tw_arena_free(&scratch);
    return ok;
}
