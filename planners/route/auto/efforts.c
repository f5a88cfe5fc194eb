#include "planners/route/auto/efforts.h"

#include "planners/route/auto/rounds.h"
#include "planners/route/auto/shorten.h"

// Shortening a track again seldom saves more than this share of it, and is not worth it for less
// than this.
static const double POLISH_GAIN = 0.007, LEAST_POLISH_GAIN = 0.002;
// A glance will do if its track, once it has heights, costs at most this many times what it seemed
// to.
static const double MOST_UNSEEN = 1.02;

// The rest are for legs among ledges, and were chosen with bench_tail.
// A track that costs this many times the least is a long way round. A finer grid is then searched
// if it expects to save this share of the track.
static const double LONG_WAY_ROUND = 1.2, WORTH_A_SEARCH = 0.04;
// The guide may have been wrong about this share of the detour, up to this share of its estimate.
static const double DOUBTED_DETOUR = 0.2, MOST_DOUBTED = 0.05;
// A track that ends up at this many times its estimate gets so many rounds in all, and a second
// thorough search.
static const double GRAVE_RATIO = 1.08;
enum {
    GRAVE_ROUNDS = 4
};

static void copy_bends(tw_leg *leg, const tw_bends *from, tw_bends *to) {
    to->count = 0;
    for (size_t i = 0; i < from->count; i++) {
        leg->out_of_memory |= !TW_PUSH(leg->arena, to, from->items[i]);
    }
    to->count = leg->out_of_memory ? 0 : to->count;
}

// Shortens the best track again, after `annealing` it if asked.
static void polish(tw_leg *leg, bool annealing, tw_leg_tracks *tracks) {
    if (tw_can_be_shortened(leg, &tracks->best.bends)) {
        tw_leg_set_allowances(leg, false);
        copy_bends(leg, &tracks->best.bends, &tracks->tried.bends);
        if (annealing && tracks->tried.bends.count) {
            tw_anneal(leg, &tracks->tried.bends);
        }
        tw_shorten_and_keep(leg, true, tracks);
    }
}

// What an effort adds to the track that the one below it has left. One that polishing cannot make
// good enough is only polished if no search beats it.
static void improve(tw_leg *leg, tw_leg_tracks *tracks) {
    const tw_leg_track *best = &tracks->best;
    double cost = best->cost;
    bool is_near = cost <= (leg->effort.retry_ratio + POLISH_GAIN) * leg->estimate;
    if (leg->method->has_guide && is_near &&
        cost > (1 + LEAST_POLISH_GAIN) * tw_leg_least_cost(leg)) {
        polish(leg, false, tracks);
    }
    if (!leg->method->has_guide || !tw_track_is_good_enough(leg, best)) {
        tw_run_rounds(leg, leg->effort.first_round, TW_ROUND_COUNT, 0, tracks);
    }
    if (leg->method->has_guide && !is_near && best->cost == cost) {
        polish(leg, false, tracks);
    }
}

// The thorough search prices a track by its length or its time alone.
static void improve_thoroughly(tw_leg *leg, tw_leg_tracks *tracks) {
    if (!leg->hurried && tw_cost_is_uniform(&leg->cost) &&
        tw_two_way_work(leg, 1, tracks->best.cost) > 0) {
        tw_search_both_ways(leg, false, tracks);
    }
}

// A long way round may be due to a pass that lies between the grid's nodes. The estimate is then as
// wrong as the track, so it is asked of a finer grid, and even that is not quite believed.
static void doubt_detour(tw_leg *leg, tw_leg_tracks *tracks) {
    double least = tw_leg_least_cost(leg);
    if (tracks->best.cost > LONG_WAY_ROUND * least && leg->estimate < INFINITY) {
        tw_search_finer(leg, (1 - WORTH_A_SEARCH) * tracks->best.cost, tracks);
        leg->estimate -=
            tw_clamp(DOUBTED_DETOUR * (leg->estimate - least), 0, MOST_DOUBTED * leg->estimate);
    }
}

// What the default effort adds among ledges. Whether a search finds the one place where a turn just
// fits is partly chance, so a track that stays far over its estimate gets a second chance.
static void improve_among_ledges(tw_leg *leg, tw_leg_tracks *tracks) {
    const tw_leg_track *best = &tracks->best;
    doubt_detour(leg, tracks);
    if (!tw_track_is_good_enough(leg, best)) {
        polish(leg, true, tracks);
    }
    double annealed = best->cost;
    if (!leg->searched_both_ways) {
        improve_thoroughly(leg, tracks);
    }
    leg->effort.retry_ratio = GRAVE_RATIO;
    leg->effort.most_rounds = GRAVE_ROUNDS;
    if (!tw_track_is_good_enough(leg, best)) {
        tw_run_rounds(leg, TW_CHEAP_ROUNDS, GRAVE_ROUNDS, 0, tracks);
    }
    if (!tw_track_is_good_enough(leg, best)) {
        improve_thoroughly(leg, tracks);
    }
    if (best->cost < annealed) {
        polish(leg, true, tracks);
    }
}

// Every effort treats an outline alike, so that none is outdone by a lower one.
void tw_follow_outline(tw_leg *leg, tw_leg_tracks *tracks) {
    tw_leg_effort own = leg->effort;
    leg->effort = leg->method->efforts[TW_EFFORT_BEST];
    copy_bends(leg, leg->outline, &tracks->tried.bends);
    if (tracks->tried.bends.count && tw_leg_close(leg, &tracks->tried.bends)) {
        tw_shorten_and_keep(leg, false, tracks);
    }
    leg->effort = leg->method->efforts[TW_EFFORT_DEFAULT];
    leg->effort.doubt_ratio = leg->effort.retry_ratio;
    leg->estimate = leg->outline_estimate;
    if (!leg->timed && tracks->best.cost < INFINITY && tw_cost_is_uniform(&leg->cost) &&
        tw_two_way_work(leg, 1, tracks->best.cost) > 0) {
        tw_search_both_ways(leg, true, tracks);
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
        tw_run_rounds(leg, 0, 1, 0, tracks);
    }
    leg->effort = efforts[TW_EFFORT_DEFAULT];
    if (tracks->best.cost == INFINITY) {
        tw_search_until_found(leg, leg->effort.first_round, 0, tracks);
    } else if (wanted != TW_EFFORT_FAST) {
        improve(leg, tracks);
    }
    if (tracks->best.cost < INFINITY && wanted != TW_EFFORT_FAST) {
        if (!leg->hurried && tw_leg_has_ledges(leg)) {
            improve_among_ledges(leg, tracks);
        } else if (!leg->searched_both_ways) {
            improve_thoroughly(leg, tracks);
        }
    }
    leg->effort = efforts[wanted];
    if (tracks->best.cost < INFINITY && wanted == TW_EFFORT_BEST) {
        improve(leg, tracks);
        improve_thoroughly(leg, tracks);
        if (leg->effort.annealing_passes > 0) {
            polish(leg, true, tracks);
        }
    }
}
