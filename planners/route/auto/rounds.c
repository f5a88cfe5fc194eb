#include "planners/route/auto/rounds.h"

#include "planners/route/auto/shorten.h"

// The first window reaches at least this many cells beyond the stops.
static const double FIRST_MARGIN_CELLS = 16;
static const double MOST_NODES = 4e5;
// Shortening a track again seldom saves more than this share of it.
static const double POLISH_GAIN = 0.007;
// A glance will do if its track, once it has heights, costs at most this many times what it seemed
// to.
static const double MOST_UNSEEN = 1.02;

// Among ledges, a track that costs this many times the least is looked at again on cells of this
// share of the size. That grid is searched if it expects to save this share of the track.
static const double LONG_WAY_ROUND = 1.25, FINER_CELLS = 0.7, WORTH_A_SEARCH = 0.04;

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
    CHEAP_ROUNDS = 2,
    ROUND_COUNT = 6,
    SECOND_OPINION_BUDGET = 6000
};
static const search_round ROUNDS[ROUND_COUNT] = {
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

// The arcs of a trochoid are tighter than the leg's own, and can only be flown on their own
// courses.
static bool can_be_moved(const tw_leg *leg, const tw_bends *bends) {
    for (size_t i = 0; i < bends->count; i++) {
        double radius_m = fabs(bends->items[i].radius_m);
        if (radius_m > 0 && radius_m < (1 - 1e-9) * leg->radius_m) {
            return false;
        }
    }
    return true;
}

// Whether the track that is tried may cost less than `ratio` times the best. On wings the heights
// add much the same to every track, so that can be told before they are found.
static bool may_win(const tw_leg *leg, const tw_leg_tracks *tracks, double ratio) {
    const tw_bends *tried = &tracks->tried.bends, *best = &tracks->best.bends;
    return tracks->best.cost == INFINITY || !leg->method->has_guide ||
           !tw_cost_is_uniform(&leg->cost) || leg->cost.objective == TW_OBJECTIVE_ENERGY ||
           tw_leg_bends_cost(leg, tried->items, tried->count) <
               ratio * tw_leg_bends_cost(leg, best->items, best->count);
}

// `settled` is as for tw_shorten.
static void shorten_and_keep(tw_leg *leg, bool settled, tw_leg_tracks *tracks) {
    if (tracks->tried.bends.count) {
        if (can_be_moved(leg, &tracks->tried.bends)) {
            tw_shorten(leg, &tracks->tried.bends, settled);
        }
        if (may_win(leg, tracks, 1 - leg->effort.least_gain)) {
            tw_leg_keep_better(leg, tracks);
        }
    }
}

static void copy_bends(tw_leg *leg, const tw_bends *from, tw_bends *to) {
    to->count = 0;
    for (size_t i = 0; i < from->count; i++) {
        leg->out_of_memory |= !TW_PUSH(leg->arena, to, from->items[i]);
    }
    to->count = leg->out_of_memory ? 0 : to->count;
}

static bool is_good_enough(const tw_leg *leg, const tw_leg_track *best) {
    return best->cost < INFINITY &&
           best->cost <= leg->effort.retry_ratio * tw_min(leg->estimate, best->cost);
}

// Runs the rounds from `first` up to, but without, `end`.
static void run_rounds(tw_leg *leg, int first, int end, double reach_m, tw_leg_tracks *tracks) {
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
        bool in_hand = best->cost < INFINITY && i >= CHEAP_ROUNDS;
        search_result result =
            search_widening(leg, in_hand ? &second_opinion : round, reach_m, &tracks->tried.bends);
        walled_in[round->other_way] =
            !tracks->tried.bends.count && result.estimate == INFINITY && !result.met_rim;
        leg->estimate = tw_min(leg->estimate, result.estimate);
        shorten_and_keep(leg, false, tracks);
        if (is_good_enough(leg, best) ||
            (best->cost < INFINITY && i + 1 >= leg->effort.most_rounds)) {
            return;
        }
    }
}

static tw_two_way_end search_two_way(tw_leg *leg, bool exact, tw_leg_tracks *tracks) {
    tw_leg_set_allowances(leg, exact);
    tw_two_way_end end = tw_search_two_way(leg, 1, tracks->best.cost, &tracks->tried.bends);
    if (end == TW_TWO_WAY_FOUND && tw_leg_close(leg, &tracks->tried.bends)) {
        shorten_and_keep(leg, false, tracks);
    }
    return end;
}

// Searches both ways. What shuts a stop in may be no more than the search's own allowances, so it
// is then searched without them.
static bool is_shut_in(tw_leg *leg, tw_leg_tracks *tracks) {
    return search_two_way(leg, false, tracks) == TW_TWO_WAY_SHUT_IN &&
           search_two_way(leg, true, tracks) == TW_TWO_WAY_SHUT_IN;
}

// Goes on to ever dearer searches, until one finds a track.
static void search_until_found(tw_leg *leg, int first, double reach_m, tw_leg_tracks *tracks) {
    run_rounds(leg, first, CHEAP_ROUNDS, reach_m, tracks);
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
        run_rounds(leg, CHEAP_ROUNDS, ROUND_COUNT, reach_m, tracks);
    }
}

void tw_search_in_rounds(tw_leg *leg, double reach_m, tw_leg_tracks *tracks) {
    leg->estimate = INFINITY;
    search_until_found(leg, 0, reach_m, tracks);
    if (!leg->hurried && leg->effort.most_rounds > CHEAP_ROUNDS && tracks->best.cost < INFINITY) {
        run_rounds(leg, CHEAP_ROUNDS, ROUND_COUNT, reach_m, tracks);
    }
}

static void polish(tw_leg *leg, tw_leg_tracks *tracks) {
    if (can_be_moved(leg, &tracks->best.bends)) {
        tw_leg_set_allowances(leg, false);
        copy_bends(leg, &tracks->best.bends, &tracks->tried.bends);
        shorten_and_keep(leg, true, tracks);
    }
}

// What an effort adds to the track that the one below it has left. One that polishing cannot make
// good enough is only polished if no search beats it.
static void improve(tw_leg *leg, tw_leg_tracks *tracks) {
    const tw_leg_track *best = &tracks->best;
    double cost = best->cost;
    bool is_near = cost <= (leg->effort.retry_ratio + POLISH_GAIN) * leg->estimate;
    if (leg->method->has_guide && is_near) {
        polish(leg, tracks);
    }
    if (!leg->method->has_guide || !is_good_enough(leg, best)) {
        run_rounds(leg, leg->effort.first_round, ROUND_COUNT, 0, tracks);
    }
    if (leg->method->has_guide && !is_near && best->cost == cost) {
        polish(leg, tracks);
    }
}

// A long way round may be due to a pass that lies between the grid's nodes. The estimate is then as
// wrong as the track, and raises no doubt.
static void look_for_missed_pass(tw_leg *leg, tw_leg_tracks *tracks) {
    double cost = tracks->best.cost;
    if (leg->hurried || !tw_leg_has_ledges(leg) ||
        cost <= LONG_WAY_ROUND * tw_leg_least_cost(leg)) {
        return;
    }
    tw_leg_set_allowances(leg, false);
    search_round finer = {FINER_CELLS, 1, SECOND_OPINION_BUDGET,
                          .to_beat = (1 - WORTH_A_SEARCH) * cost};
    leg->estimate =
        tw_min(leg->estimate, search_widening(leg, &finer, 0, &tracks->tried.bends).estimate);
    shorten_and_keep(leg, false, tracks);
}

// The thorough search prices a track by its length or its time alone.
static void improve_thoroughly(tw_leg *leg, tw_leg_tracks *tracks) {
    if (!leg->hurried && tw_cost_is_uniform(&leg->cost) &&
        tw_two_way_work(leg, 1, tracks->best.cost) > 0) {
        search_two_way(leg, false, tracks);
    }
}

// Every effort treats an outline alike, so that none is outdone by a lower one.
void tw_follow_outline(tw_leg *leg, tw_leg_tracks *tracks) {
    tw_leg_effort own = leg->effort;
    leg->effort = leg->method->efforts[TW_EFFORT_BEST];
    copy_bends(leg, leg->outline, &tracks->tried.bends);
    if (tracks->tried.bends.count && tw_leg_close(leg, &tracks->tried.bends)) {
        shorten_and_keep(leg, false, tracks);
    }
    leg->effort = leg->method->efforts[TW_EFFORT_DEFAULT];
    leg->effort.doubt_ratio = leg->effort.retry_ratio;
    leg->estimate = leg->outline_estimate;
    if (!leg->timed && tracks->best.cost < INFINITY && tw_cost_is_uniform(&leg->cost) &&
        tw_two_way_work(leg, 1, tracks->best.cost) > 0) {
        search_two_way(leg, true, tracks);
    }
    leg->effort = own;
}

// Whether the method's quickest search gives a track, with little lost to what it did not heed.
static bool glance(tw_leg *leg, tw_leg_tracks *tracks) {
    tw_bends *bends = &tracks->tried.bends;
    if (!leg->method->glance || !tw_cost_is_uniform(&leg->cost)) {
        return false;
    }
    tw_leg_set_allowances(leg, false);
    bends->count = 0;
    leg->method->glance(leg, bends);
    if (bends->count == 0) {
        return false;
    }
    double seen = tw_sloping_cost(&leg->cost, tw_leg_bends_cost(leg, bends->items, bends->count),
                                  leg->to.at.z - leg->from.at.z);
    tw_leg_keep_better(leg, tracks);
    return tracks->best.cost <= MOST_UNSEEN * seen;
}

void tw_search_by_effort(tw_leg *leg, tw_leg_tracks *tracks) {
    const tw_leg_effort *efforts = leg->method->efforts;
    tw_effort wanted = leg->problem->effort;
    // Among things that move, a leg is searched many times over, so each search is made only once.
    if (leg->timed) {
        tw_search_in_rounds(leg, 0, tracks);
        return;
    }
    leg->effort = efforts[TW_EFFORT_FAST];
    if (!glance(leg, tracks)) {
        run_rounds(leg, 0, 1, 0, tracks);
    }
    leg->effort = efforts[TW_EFFORT_DEFAULT];
    if (tracks->best.cost == INFINITY) {
        search_until_found(leg, leg->effort.first_round, 0, tracks);
    } else if (wanted != TW_EFFORT_FAST) {
        improve(leg, tracks);
    }
    if (tracks->best.cost < INFINITY && wanted != TW_EFFORT_FAST) {
        look_for_missed_pass(leg, tracks);
        if (!leg->searched_both_ways) {
            improve_thoroughly(leg, tracks);
        }
    }
    leg->effort = efforts[wanted];
    if (tracks->best.cost < INFINITY && wanted == TW_EFFORT_BEST) {
        improve(leg, tracks);
        improve_thoroughly(leg, tracks);
    }
}
