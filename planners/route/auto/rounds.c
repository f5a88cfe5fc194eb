#include "planners/route/auto/rounds.h"

#include "planners/route/auto/shorten.h"

// The first window reaches at least this many cells beyond the stops.
static const double FIRST_MARGIN_CELLS = 16;
static const double MOST_NODES = 4e5;
// A second opinion is asked of a grid with cells of this share of the size.
static const double FINER_CELLS = 0.7;

// Finding the heights again is only worth it for so many of the effort's least gains.
static const double WORTH_HEIGHTS = 10;

// The searches to try in turn, until one finds a track that is close to its estimate.
typedef struct {
    double cell, heuristic_weight; // as multiples of the first
    size_t budget;                 // of moves, for a fixed wing
    // Backward, or where the clock forbids that, with a guide that ignores the clock.
    bool other_way;
    bool exact;
    double to_beat; // unless it is 0, as in a tw_leg_grid
} search_round;

enum {

    SECOND_OPINION_BUDGET = 6000
};
static const search_round ROUNDS[TW_ROUND_COUNT] = {
    {1, 1, 3000, false, false, 0},    {1, 1, 3000, true, false, 0},
    {1, 1.4, 10000, false, false, 0}, {0.6, 1.6, 20000, true, false, 0},
    {0.5, 2, 50000, false, true, 0},  {0.25, 2, 100000, true, true, 0},
};

typedef struct {
    double estimate; // infinite if the grid shows no way
    bool met_rim;
} search_result;

static search_result search_once(tw_leg *leg, const search_round *round, double cell_m,
                                 double margin_m, tw_bends *bends) {
    tw_leg facing = *leg;
    bool backward = round->other_way && !leg->timed;
    if (backward) {
        tw_leg_turn_round(leg);
    }
    tw_arena scratch = tw_arena_scratch(leg->arena);
    tw_leg_grid grid;
    double estimate = INFINITY;
    bends->count = 0;
    if (tw_leg_grid_init(&grid, leg, &scratch, cell_m, margin_m)) {
        grid.timeless = round->other_way;
        grid.to_beat = round->to_beat > 0 ? round->to_beat : INFINITY;
        estimate = leg->method->search(&grid, &scratch,
                                       leg->effort.heuristic_weight * round->heuristic_weight,
                                       round->budget, bends);
    }
    tw_arena_free(&scratch);
    if (backward) {
        tw_leg_turn_round(leg);
        leg->from = facing.from;
        leg->to = facing.to;
        tw_bends_reverse(bends);
    }
    bends->count = leg->out_of_memory ? 0 : bends->count;
    // A guide prices the ground track alone.
    if (leg->method->has_guide && estimate < INFINITY) {
        estimate = tw_sloping_cost(&leg->cost, estimate, leg->to.at.z - leg->from.at.z);
    }
    return (search_result){estimate, grid.met_rim};
}

// Searches ever wider windows, for as long as the grid shows no way and runs into their rim. The
// first reaches at least `reach_m` beyond the stops.
static search_result search_widening(tw_leg *leg, const search_round *round, double reach_m,
                                     tw_bends *bends) {
    tw_box box = tw_scene_box(leg->scene);
    double span_m = tw_xyz_distance(leg->from.at, leg->to.at),
           widest_m = tw_xy_distance(box.min, box.max) / 2;
    double cell_m = leg->method->cell_m(leg),
           margin_m =
               tw_max(TW_FIRST_MARGIN * span_m, FIRST_MARGIN_CELLS * cell_m + 4 * leg->radius_m);
    cell_m *= round->cell * tw_max(reach_m / margin_m / 2, 1);
    margin_m = tw_max(margin_m, reach_m);
    for (bool widened = false;; widened = true, margin_m *= 4, cell_m *= 3) {
        margin_m = tw_min(margin_m, widest_m);
        cell_m = tw_max(cell_m, sqrt((span_m + 2 * margin_m) * 2 * margin_m / MOST_NODES));
        search_result result = search_once(leg, round, cell_m, margin_m, bends);
        if (bends->count || result.estimate < INFINITY || !result.met_rim || margin_m == widest_m ||
            !tw_leg_goes_on(leg)) {
            result.met_rim |= widened;
            return result;
        }
    }
}

// Whether the track that is tried may cost enough less than the best. On wings the heights add
// much the same to every track, so that can be told before they are found.
static bool may_win(const tw_leg *leg, const tw_leg_tracks *tracks) {
    double ratio = 1 - WORTH_HEIGHTS * leg->effort.least_gain;
    const tw_bends *tried = &tracks->tried.bends, *best = &tracks->best.bends;
    return tracks->best.cost == INFINITY || !leg->method->has_guide ||
           !tw_cost_is_uniform(&leg->cost) || leg->cost.objective == TW_OBJECTIVE_ENERGY ||
           tw_leg_bends_cost(leg, tried->items, tried->count) <
               ratio * tw_leg_bends_cost(leg, best->items, best->count);
}

void tw_shorten_and_keep(tw_leg *leg, bool settled, tw_leg_tracks *tracks) {
    if (tracks->tried.bends.count) {
        if (tw_can_be_shortened(leg, &tracks->tried.bends)) {
            tw_shorten(leg, &tracks->tried.bends, settled);
        }
        if (may_win(leg, tracks)) {
            tw_leg_keep_better(leg, tracks);
        }
    }
}

bool tw_track_is_good_enough(const tw_leg *leg, const tw_leg_track *best) {
    return best->cost < INFINITY &&
           best->cost <= leg->effort.retry_ratio * tw_min(leg->estimate, best->cost);
}

void tw_run_rounds(tw_leg *leg, int first, int end, double reach_m, tw_leg_tracks *tracks) {
    // Once a stop is seen to be walled in, only the searches that start inside are worth their
    // cost.
    bool walled_in[2] = {false, false};
    const tw_leg_track *best = &tracks->best;
    for (int i = first; i < end && tw_leg_goes_on(leg); i++) {
        const search_round *round = &ROUNDS[i];
        bool repeats = round->other_way && leg->timed && !leg->method->has_guide;
        if (repeats ||
            (!leg->timed && walled_in[!round->other_way] && !walled_in[round->other_way])) {
            continue;
        }
        tw_leg_set_allowances(leg, round->exact);
        // With a track in hand, a further search is only worth a careful and short try.
        search_round second_opinion = {round->cell *
                                           (round->heuristic_weight > 1 ? FINER_CELLS : 1),
                                       1,
                                       SECOND_OPINION_BUDGET,
                                       round->other_way,
                                       false,
                                       0};
        bool in_hand = best->cost < INFINITY && i >= TW_CHEAP_ROUNDS;
        search_result result =
            search_widening(leg, in_hand ? &second_opinion : round, reach_m, &tracks->tried.bends);
        walled_in[round->other_way] =
            !tracks->tried.bends.count && result.estimate == INFINITY && !result.met_rim;
        leg->estimate = tw_min(leg->estimate, result.estimate);
        tw_shorten_and_keep(leg, false, tracks);
        if (tw_track_is_good_enough(leg, best) ||
            (best->cost < INFINITY && i + 1 >= leg->effort.most_rounds)) {
            return;
        }
    }
}

tw_two_way_end tw_search_both_ways(tw_leg *leg, bool exact, tw_leg_tracks *tracks) {
    tw_leg_set_allowances(leg, exact);
    tw_two_way_end end = tw_search_two_way(leg, 1, tracks->best.cost, &tracks->tried.bends);
    if (end == TW_TWO_WAY_FOUND && tw_leg_close(leg, &tracks->tried.bends)) {
        tw_shorten_and_keep(leg, false, tracks);
    }
    return end;
}

// Searches both ways. What shuts a stop in may be no more than the search's own allowances, or the
// size of its bins, so it is then searched without the first and with less of the second.
static bool is_shut_in(tw_leg *leg, tw_leg_tracks *tracks) {
    if (tw_search_both_ways(leg, false, tracks) != TW_TWO_WAY_SHUT_IN ||
        tw_search_both_ways(leg, true, tracks) != TW_TWO_WAY_SHUT_IN) {
        return false;
    }
    if (!tw_leg_has_ledges(leg)) {
        return true;
    }
    leg->closely = true;
    tw_search_both_ways(leg, true, tracks);
    leg->closely = false;
    return tracks->best.cost == INFINITY;
}

void tw_search_until_found(tw_leg *leg, int first, double reach_m, tw_leg_tracks *tracks) {
    tw_run_rounds(leg, first, TW_CHEAP_ROUNDS, reach_m, tracks);
    if (tracks->best.cost < INFINITY || leg->hurried) {
        return;
    }
    if (leg->method->has_guide && leg->estimate < INFINITY) {
        bool shut_in = is_shut_in(leg, tracks);
        if (tracks->best.cost == INFINITY && leg->wind && !leg->problem->dynamics->air.varies) {
            leg->tight_turns = true;
            shut_in = is_shut_in(leg, tracks);
            leg->tight_turns = false;
        }
        leg->shut_in = shut_in && tw_scene_obstacle_count(leg->scene) == 0;
        leg->searched_both_ways = true;
    }
    // Finer grids find the narrow gaps between zones.
    if (tracks->best.cost == INFINITY && !leg->shut_in) {
        tw_run_rounds(leg, TW_CHEAP_ROUNDS, TW_ROUND_COUNT, reach_m, tracks);
    }
}

void tw_search_in_rounds(tw_leg *leg, double reach_m, tw_leg_tracks *tracks) {
    leg->estimate = INFINITY;
    tw_search_until_found(leg, 0, reach_m, tracks);
    if (!leg->hurried && leg->effort.most_rounds > TW_CHEAP_ROUNDS &&
        tracks->best.cost < INFINITY) {
        tw_run_rounds(leg, TW_CHEAP_ROUNDS, TW_ROUND_COUNT, reach_m, tracks);
    }
}

void tw_search_finer(tw_leg *leg, double to_beat, tw_leg_tracks *tracks) {
    tw_leg_set_allowances(leg, false);
    search_round finer = {FINER_CELLS, 1, SECOND_OPINION_BUDGET, .to_beat = to_beat};
    search_result result = search_widening(leg, &finer, 0, &tracks->tried.bends);
    leg->estimate = tw_min(leg->estimate, result.estimate);
    tw_shorten_and_keep(leg, false, tracks);
}
