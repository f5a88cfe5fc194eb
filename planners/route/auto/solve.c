#include "planners/route/auto/solve.h"

#include "planners/route/auto/shorten.h"

// The first window reaches this far beyond the stops: a share of their distance, or a number of
// cells.
static const double FIRST_MARGIN = 0.7, FIRST_MARGIN_CELLS = 16;
// Round penalty zones, a priced search looks at most this many times that distance to the side.
static const double WIDEST_DETOUR = 6;
static const double MOST_NODES = 4e5;
// Of the penalty zones that a track crosses, so many are tried for a way over or under.
enum {
    MOST_ZONES_DODGED = 8
};

// The searches to try in turn, until one finds a track that is close to its estimate.
typedef struct {
    double cell, heuristic_weight; // as multiples of the first
    size_t budget;                 // of moves, for a fixed wing
    // Backward, or where the clock forbids that, with a guide that ignores the clock.
    bool other_way;
    bool exact;
} search_round;

enum {
    CHEAP_ROUNDS = 2,
    SECOND_OPINION_BUDGET = 6000
};
static const search_round ROUNDS[] = {
    {1, 1, 3000, false, false},     {1, 1, 3000, true, false},    {1, 1.4, 10000, false, false},
    {0.6, 1.6, 20000, true, false}, {0.5, 2, 50000, false, true}, {0.25, 2, 100000, true, true},
};

static bool flies(tw_leg *leg, const tw_bends *bends) {
    tw_passage passage = tw_leg_departure(leg);
    return tw_leg_fly(leg, bends->items, bends->count, &passage) && tw_leg_arrives(leg, &passage);
}

// Moves a profile from the run onto the ground. It gains a corner at each station.
static bool lay_on_ground(const tw_profile *stations, tw_arena *arena, tw_profile *profile) {
    tw_profile laid = {0};
    bool stored = TW_PUSH(arena, &laid, *profile->items);
    const tw_xy *corner = profile->items + 1, *end = profile->items + profile->count;
    for (size_t i = 1; stored && i < stations->count; i++) {
        tw_xy from = stations->items[i - 1], to = stations->items[i];
        for (; stored && corner + 1 < end && corner->x < to.x; corner++) {
            double ground_m = tw_mix(from.y, to.y, (corner->x - from.x) / (to.x - from.x));
            stored = TW_PUSH(arena, &laid, (tw_xy){ground_m, corner->y});
        }
        stored = stored && TW_PUSH(arena, &laid, (tw_xy){to.y, tw_profile_height(profile, to.x)});
    }
    *profile = laid;
    return stored;
}

// Gives a track its heights, with no allowances made, and its cost before surcharges. That is
// infinite if it cannot be flown.
static double find_profile(tw_leg *leg, const tw_bends *bends, tw_profile *profile) {
    tw_leg exact = *leg;
    tw_profile stations = {0};
    tw_leg_set_allowances(&exact, true);
    if (leg->wind && TW_PUSH(leg->arena, &stations, (tw_xy){0, 0})) {
        exact.stations = &stations;
    }
    leg->out_of_memory |= leg->wind && !exact.stations;
    profile->count = 0;
    if (tw_leg_cut_bends(&exact, bends->items, bends->count, 0)) {
        leg->out_of_memory |= !tw_profile_find(&exact.section, &leg->limits, leg->from.at.z,
                                               leg->to.at.z, leg->method->height_room_m, profile);
    }
    leg->section = exact.section;
    if (profile->count == 0) {
        return INFINITY;
    }
    double cost = tw_leg_profile_cost(leg, bends->items, bends->count, profile);
    leg->out_of_memory |= exact.stations && !lay_on_ground(&stations, leg->arena, profile);
    return leg->out_of_memory ? INFINITY : cost;
}

static bool lift(tw_leg *leg, const tw_bends *bends, const tw_profile *profile, tw_track *track) {
    tw_track flat = {0};
    size_t first = track->count;
    leg->out_of_memory |= !tw_bends_to_track(bends, leg->arena, &flat) ||
                          !tw_profile_lift(profile, &flat, leg->arena, track);
    for (size_t i = first; i < track->count; i++) {
        track->items[i].phase = leg->method->phase;
    }
    return !leg->out_of_memory;
}

// A leg whose clock does not matter can be searched from its goal, with the wind reversed.
static void turn_round(tw_leg *leg) {
    tw_leg was = *leg;
    leg->from = was.to;
    leg->to = was.from;
    leg->from.yaw += M_PI;
    leg->to.yaw += M_PI;
    leg->limits = (tw_height_limits){was.limits.agl, was.limits.descent, was.limits.climb};
    if (leg->wind) {
        leg->wind->sign *= -1;
    }
    leg->from_is_tight = was.to_is_tight;
    leg->to_is_tight = was.from_is_tight;
}

typedef struct {
    double estimate; // infinite if the grid shows no way
    bool met_rim;
} search_result;

static search_result search_once(tw_leg *leg, const search_round *round, double cell_m,
                                 double margin_m, tw_bends *bends) {
    tw_leg facing = *leg;
    bool backward = round->other_way && !leg->timed;
    if (backward) {
        turn_round(leg);
    }
    tw_arena scratch = tw_arena_scratch(leg->arena);
    tw_leg_grid grid;
    double estimate = INFINITY;
    bends->count = 0;
    if (tw_leg_grid_init(&grid, leg, &scratch, cell_m, margin_m)) {
        grid.timeless = round->other_way;
        estimate = leg->method->search(&grid, &scratch,
                                       leg->effort.heuristic_weight * round->heuristic_weight,
                                       round->budget, bends);
    }
    tw_arena_free(&scratch);
    if (backward) {
        turn_round(leg);
        leg->from = facing.from;
        leg->to = facing.to;
        tw_bends_reverse(bends);
    }
    bends->count = leg->out_of_memory ? 0 : bends->count;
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
               tw_max(FIRST_MARGIN * span_m, FIRST_MARGIN_CELLS * cell_m + 4 * leg->radius_m);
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

// A track with its heights.
typedef struct {
    tw_bends bends;
    tw_profile profile;
    double cost;
    double penalty; // the part of that which is paid in penalty zones
} candidate;

// Finds the track's heights and its cost. `entered` is as for tw_scene_penalty.
static void appraise(tw_leg *leg, candidate *tried, bool *entered) {
    tried->penalty = 0;
    tried->cost = find_profile(leg, &tried->bends, &tried->profile);
    if (tried->cost == INFINITY) {
        return;
    }
    tw_track track = {0};
    if (tw_scene_penalty_count(leg->scene) && lift(leg, &tried->bends, &tried->profile, &track)) {
        tried->penalty = tw_track_penalty(&leg->cost, &track, leg->clock.start_s.low, entered);
    }
    tried->cost += tw_ground_surcharge(&leg->cost, &leg->section) + tried->penalty;
}

// Closes the penalty zones that the track enters, one at a time, and leaves closed those that it is
// cheaper to pass over or under.
static void dodge_penalties(tw_leg *leg, candidate *tried, const bool *entered) {
    candidate dodging = {.bends = tried->bends};
    int tries = 0;
    for (size_t i = 0; i < tw_scene_penalty_count(leg->scene) && tries < MOST_ZONES_DODGED; i++) {
        if (!entered[i]) {
            continue;
        }
        tries++;
        tw_scene_close_penalty(leg->scene, i, true);
        appraise(leg, &dodging, NULL);
        if (dodging.cost < tried->cost) {
            candidate dearer = *tried;
            *tried = dodging;
            dodging = dearer;
        } else {
            tw_scene_close_penalty(leg->scene, i, false);
        }
    }
    for (size_t i = 0; i < tw_scene_penalty_count(leg->scene); i++) {
        if (entered[i]) {
            tw_scene_close_penalty(leg->scene, i, false);
        }
    }
}

// Makes `tried` the best if it can be flown and costs less. They trade memory.
static void keep_better(tw_leg *leg, candidate *tried, candidate *best) {
    bool *entered = TW_NEW(leg->arena, bool, tw_scene_penalty_count(leg->scene));
    leg->out_of_memory |= !entered;
    appraise(leg, tried, entered);
    if (entered && tried->penalty > 0) {
        dodge_penalties(leg, tried, entered);
    }
    if (tried->cost < best->cost) {
        candidate worse = *best;
        *best = *tried;
        *tried = worse;
    }
}

static void search_in_rounds(tw_leg *leg, double reach_m, candidate *tried, candidate *best) {
    // Once a stop is seen to be walled in, only the searches that start inside are worth their
    // cost.
    bool walled_in[2] = {false, false};
    for (const search_round *round = ROUNDS;
         round < ROUNDS + sizeof ROUNDS / sizeof *ROUNDS && tw_leg_goes_on(leg); round++) {
        bool repeats = round->other_way && leg->timed && !leg->method->has_guide;
        if (leg->hurried && round - ROUNDS >= CHEAP_ROUNDS) {
            return;
        }
        if (repeats ||
            (!leg->timed && walled_in[!round->other_way] && !walled_in[round->other_way])) {
            continue;
        }
        tw_leg_set_allowances(leg, round->exact);
        // With a track in hand, a further search is only worth a careful and short try.
        search_round second_opinion = {round->cell * (round->heuristic_weight > 1 ? 0.7 : 1), 1,
                                       SECOND_OPINION_BUDGET, round->other_way, false};
        search_result result = search_widening(leg, best->cost < INFINITY ? &second_opinion : round,
                                               reach_m, &tried->bends);
        walled_in[round->other_way] =
            !tried->bends.count && result.estimate == INFINITY && !result.met_rim;
        if (tried->bends.count) {
            tw_shorten(leg, &tried->bends);
            keep_better(leg, tried, best);
        }
        if (best->cost < INFINITY &&
            (round - ROUNDS + 1 >= leg->effort.most_rounds ||
             best->cost <= leg->effort.retry_ratio * tw_min(result.estimate, best->cost))) {
            return;
        }
    }
}

// The first search took it that the aircraft gets over or under every penalty zone that leaves room
// in the band, and kept near the stops. These try the other guesses.
static void search_round_penalties(tw_leg *leg, candidate *tried, candidate *best) {
    bool hurried = leg->hurried;
    leg->hurried = true;
    leg->cost.tolls = TW_TOLLS_ALL;
    search_in_rounds(leg, 0, tried, best);
    // A track that strays this far to the side costs more than the best so far.
    double span_m = tw_xyz_distance(leg->from.at, leg->to.at);
    double reach_m = sqrt(tw_max(best->cost * best->cost - span_m * span_m, 0)) / 2;
    if (best->penalty > 0 && reach_m > FIRST_MARGIN * span_m) {
        search_in_rounds(leg, tw_min(reach_m, WIDEST_DETOUR * span_m), tried, best);
    }
    const tw_waypoint ends[] = {leg->from, leg->to};
    if (best->penalty > 0) {
        leg->out_of_memory |=
            !tw_close_avoidable_zones(leg->scene, ends, 2, leg->clock.start_s.low, leg->arena);
        search_in_rounds(leg, 0, tried, best);
        tw_scene_open_penalties(leg->scene);
    }
    leg->hurried = hurried;
}

bool tw_leg_solve(tw_leg *leg, tw_track *track) {
    candidate tried = {0}, best = {.cost = INFINITY};
    tw_cost_model cost = leg->cost;
    tw_leg_set_allowances(leg, true);
    for (int choice = 0; leg->method->lay_direct(leg, choice, &tried.bends); choice++) {
        bool may_win = tried.bends.count && tw_leg_close(leg, &tried.bends) &&
                       tw_least_cost(&cost, tw_leg_bends_cost(leg, tried.bends.items,
                                                              tried.bends.count)) < best.cost;
        if (may_win && flies(leg, &tried.bends)) {
            keep_better(leg, &tried, &best);
        }
        tried.bends.count = 0;
    }
    if (best.cost >= leg->method->unbeatable_m(leg) || best.penalty > 0 || cost.per_ground_m > 0 ||
        tw_cost_follows_wind(&cost)) {
        search_in_rounds(leg, 0, &tried, &best);
    }
    if (best.cost == INFINITY && cost.tolls != TW_TOLLS_NONE) {
        // High penalties can use up a search's budget, and a dear route is better than none.
        leg->cost.tolls = TW_TOLLS_NONE;
        search_in_rounds(leg, 0, &tried, &best);
    }
    if (best.penalty > 0) {
        search_round_penalties(leg, &tried, &best);
    }
    leg->cost = cost;
    return best.cost < INFINITY && lift(leg, &best.bends, &best.profile, track);
}
