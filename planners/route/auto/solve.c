#include "planners/route/auto/solve.h"

#include "planners/route/auto/efforts.h"
#include "planners/route/auto/reuse.h"
#include "planners/route/auto/rounds.h"

// Round penalty zones, a priced search looks at most this many times that distance to the side.
static const double WIDEST_DETOUR = 6;

static bool flies(tw_leg *leg, const tw_bends *bends) {
    tw_passage passage = tw_leg_departure(leg);
    return tw_leg_fly(leg, bends->items, bends->count, &passage) && tw_leg_arrives(leg, &passage);
}

static bool begins_at_start(const tw_leg *leg, const tw_bends *bends) {
    const tw_bend *first = bends->items;
    return bends->count &&
           tw_xy_distance(tw_bend_point(first, first->entry), tw_xyz_flat(leg->from.at)) < 1e-5 &&
           (!leg->from.has_yaw || tw_xy_distance(first->entry, tw_xy_unit(leg->from.yaw)) < 1e-7);
}

// The first search took it that the aircraft gets over or under every penalty zone that leaves room
// in the band, and kept near the stops. These try the other guesses.
static void search_round_penalties(tw_leg *leg, tw_leg_tracks *tracks) {
    const tw_leg_track *best = &tracks->best;
    bool hurried = leg->hurried;
    leg->hurried = true;
    leg->cost.tolls = TW_TOLLS_ALL;
    tw_search_in_rounds(leg, 0, tracks);
    // A track that strays this far to the side costs more than the best so far.
    double span_m = tw_xyz_distance(leg->from.at, leg->to.at);
    double reach_m = sqrt(tw_max(best->cost * best->cost - span_m * span_m, 0)) / 2;
    if (best->penalty > 0 && reach_m > TW_FIRST_MARGIN * span_m) {
        tw_search_in_rounds(leg, tw_min(reach_m, WIDEST_DETOUR * span_m), tracks);
    }
    const tw_waypoint ends[] = {leg->from, leg->to};
    if (best->penalty > 0) {
        leg->out_of_memory |=
            !tw_close_avoidable_zones(leg->scene, ends, 2, leg->clock.start_s.low, leg->arena);
        tw_search_in_rounds(leg, 0, tracks);
        tw_scene_open_penalties(leg->scene);
    }
    leg->hurried = hurried;
}

// Whether the old route of a replan gives a track, so that no search is needed.
static bool keep_old_route(tw_leg *leg, tw_leg_tracks *tracks) {
    double cost = tracks->best.cost;
    tracks->tried.bends.count = 0;
    tw_reuse_route(leg, &tracks->tried.bends);
    if (tracks->tried.bends.count) {
        tw_leg_keep_better(leg, tracks);
    }
    return tracks->best.cost < cost;
}

bool tw_leg_solve(tw_leg *leg, tw_track *track) {
    tw_leg_tracks tracks = {.best.cost = INFINITY};
    tw_bends *tried = &tracks.tried.bends;
    const tw_leg_track *best = &tracks.best;
    leg->estimate = INFINITY;
    leg->shut_in = leg->searched_both_ways = false;
    tw_cost_model cost = leg->cost;
    tw_leg_set_allowances(leg, true);
    if (leg->outline && begins_at_start(leg, leg->outline)) {
        tw_follow_outline(leg, &tracks);
    }
    // The next outline begins exactly where this one ends, which the direct way need not.
    bool outlined = best->cost < INFINITY;
    for (int choice = 0; !outlined && leg->method->lay_direct(leg, choice, tried); choice++) {
        bool may_win =
            tried->count && tw_leg_close(leg, tried) &&
            tw_least_cost(&cost, tw_leg_bends_cost(leg, tried->items, tried->count)) < best->cost;
        if (may_win && flies(leg, tried)) {
            tw_leg_keep_better(leg, &tracks);
        }
        tried->count = 0;
    }
    bool can_be_beaten = best->cost >= leg->method->unbeatable_m(leg) || best->penalty > 0 ||
                         cost.per_ground_m > 0 || tw_cost_follows_wind(&cost);
    if (can_be_beaten && !keep_old_route(leg, &tracks)) {
        tw_search_by_effort(leg, &tracks);
    }
    if (best->cost == INFINITY && cost.tolls != TW_TOLLS_NONE) {
        // High penalties can use up a search's budget, and a dear route is better than none.
        leg->cost.tolls = TW_TOLLS_NONE;
        tw_search_in_rounds(leg, 0, &tracks);
    }
    if (best->penalty > 0) {
        search_round_penalties(leg, &tracks);
    }
    leg->cost = cost;
    return best->cost < INFINITY && tw_leg_lift(leg, best, track);
}
