#include "planners/route/auto/solve.h"

#include "planners/route/auto/search.h"

// A stop is met within a metre and a degree. This much of that may go to saving a whole turn.
static const double SNAP_M = 0.3, SNAP_RAD = 0.6 * TW_RAD;
// A multirotor keeps this far from the band's limits, so that its corners can be rounded.
static const double CORNER_ROOM_M = 0.4;
// The first window reaches this far beyond the stops: a share of their distance, or a number of
// cells.
static const double FIRST_MARGIN = 0.7, FIRST_MARGIN_CELLS = 16;
static const double MOST_NODES = 4e5;
static const double AS_GOOD_AS_STRAIGHT = 1.002;

// The searches to try in turn, until one finds a track that is close to its estimate.
typedef struct {
    double cell, heuristic_weight; // as multiples of the first
    size_t budget;                 // of moves, for a fixed wing
    bool
        other_way; // backward, or where the clock forbids that, with a guide that ignores the clock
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

double tw_leg_direct_m(const tw_waypoint *from, const tw_waypoint *to, double radius_m,
                       tw_pose ends[2]) {
    double bearing = tw_xy_yaw(tw_xy_sub(tw_xyz_flat(to->at), tw_xyz_flat(from->at)));
    ends[0] = (tw_pose){from->at.x, from->at.y, from->has_yaw ? from->yaw : bearing};
    ends[1] = (tw_pose){to->at.x, to->at.y, to->has_yaw ? to->yaw : bearing};
    if (from->has_yaw == to->has_yaw) {
        return tw_dubins_length_m(ends[0], ends[1], radius_m);
    }
    // A free start is a free end, flown backward.
    int fixed = to->has_yaw;
    double about = fixed ? M_PI : 0;
    tw_dubins path =
        tw_dubins_to_point((tw_pose){ends[fixed].x, ends[fixed].y, ends[fixed].yaw + about},
                           tw_pose_xy(ends[1 - fixed]), radius_m);
    ends[1 - fixed].yaw = tw_piece_end(&path.pieces[2]).yaw - about;
    return path.length_m;
}

// Turns are planned a little wider than the vehicle's, which can put a goal that lies just on its
// turning circle a whole circle away.
static void snap_goal(const tw_leg *leg, tw_pose ends[2]) {
    double best_m = tw_leg_direct_m(&leg->from, &leg->to, leg->radius_m, ends) - leg->radius_m;
    if (best_m < tw_xyz_distance(leg->from.at, leg->to.at) ||
        tw_xy_distance(tw_pose_xy(ends[0]), tw_pose_xy(ends[1])) > 4.1 * leg->radius_m) {
        return;
    }
    for (int i = 0; i < 9 * 3; i++) {
        int place = i / 3, turn = (i + 1) % 3 - 1;
        tw_xy shift = tw_xy_scale(tw_xy_unit(ends[0].yaw + place * M_PI_4), place ? SNAP_M : 0);
        tw_waypoint goal = leg->to;
        goal.at = tw_xyz_add(goal.at, (tw_xyz){shift.x, shift.y, 0});
        goal.yaw += turn * SNAP_RAD;
        tw_pose tried[2];
        if (tw_leg_direct_m(&leg->from, &goal, leg->radius_m, tried) < best_m) {
            ends[0] = tried[0];
            ends[1] = tried[1];
            return;
        }
    }
}

static bool lay_direct(tw_leg *leg, tw_bends *bends) {
    tw_xy from = tw_xyz_flat(leg->from.at), line = tw_xy_sub(tw_xyz_flat(leg->to.at), from);
    tw_airplane_path path = {
        .pieces = {{.from = {from.x, from.y, tw_xy_yaw(line)}, .length_m = tw_xy_length(line)}},
        .count = 1};
    if (leg->radius_m > 0) {
        tw_pose ends[2];
        snap_goal(leg, ends);
        tw_wing_limits wing = {leg->radius_m, leg->limits.climb, leg->limits.descent};
        path = tw_dubins_airplane(ends[0], leg->from.at.z, ends[1], leg->to.at.z, &wing);
        if (path.count == 0) {
            path.pieces[path.count++] = (tw_piece){.from = ends[0]};
        }
    }
    leg->out_of_memory |=
        !tw_bends_append_pieces(bends, leg->arena, path.pieces, path.count, leg->radius_m);
    return tw_leg_close(leg, bends);
}

static bool flies(tw_leg *leg, const tw_bends *bends) {
    tw_passage passage = tw_leg_departure(leg);
    return tw_leg_fly(leg, bends->items, bends->count, &passage) && tw_leg_arrives(leg, &passage);
}

// Gives a track its heights, with no allowances made.
static bool find_profile(tw_leg *leg, const tw_bends *bends, tw_profile *profile) {
    tw_leg exact = *leg;
    tw_leg_set_allowances(&exact, true);
    profile->count = 0;
    if (tw_leg_cut_bends(&exact, bends->items, bends->count, 0)) {
        leg->out_of_memory |=
            !tw_profile_find(&exact.section, &leg->limits, leg->from.at.z, leg->to.at.z,
                             leg->radius_m > 0 ? 0 : CORNER_ROOM_M, profile);
    }
    leg->section = exact.section;
    return profile->count > 0;
}

static bool lift(tw_leg *leg, const tw_bends *bends, const tw_profile *profile, tw_track *track) {
    tw_track flat = {0};
    leg->out_of_memory |= !tw_bends_to_track(bends, leg->arena, &flat) ||
                          !tw_profile_lift(profile, &flat, leg->arena, track);
    return !leg->out_of_memory;
}

// A leg whose clock does not matter can be searched from its goal.
static void turn_round(tw_leg *leg) {
    tw_leg was = *leg;
    leg->from = was.to;
    leg->to = was.from;
    leg->from.yaw += M_PI;
    leg->to.yaw += M_PI;
    leg->limits = (tw_height_limits){was.limits.agl, was.limits.descent, was.limits.climb};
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
        if (leg->radius_m > 0) {
            estimate = tw_search_bends(&grid, &scratch,
                                       leg->effort.heuristic_weight * round->heuristic_weight,
                                       round->budget, bends);
        } else {
            tw_search_corners(&grid, &scratch, bends);
        }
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

// Searches ever wider windows, for as long as the grid shows no way and runs into their rim.
static search_result search_widening(tw_leg *leg, const search_round *round, tw_bends *bends) {
    tw_box box = tw_scene_box(leg->scene);
    double span_m = tw_xyz_distance(leg->from.at, leg->to.at),
           widest_m = tw_xy_distance(box.min, box.max) / 2;
    double cell_m = tw_leg_grid_cell_m(leg),
           margin_m =
               tw_max(FIRST_MARGIN * span_m, FIRST_MARGIN_CELLS * cell_m + 4 * leg->radius_m);
    cell_m *= round->cell;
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
} candidate;

// Makes `tried` the best if it can be flown and costs less. They trade memory.
static void keep_better(tw_leg *leg, candidate *tried, candidate *best) {
    tried->cost = find_profile(leg, &tried->bends, &tried->profile)
                      ? tw_profile_length_m(&tried->profile) + tw_leg_surcharge(leg)
                      : INFINITY;
    if (tried->cost < best->cost) {
        candidate worse = *best;
        *best = *tried;
        *tried = worse;
    }
}

static void search_in_rounds(tw_leg *leg, candidate *tried, candidate *best) {
    // Once a stop is seen to be walled in, only the searches that start inside are worth their
    // cost.
    bool walled_in[2] = {false, false};
    for (const search_round *round = ROUNDS;
         round < ROUNDS + sizeof ROUNDS / sizeof *ROUNDS && tw_leg_goes_on(leg); round++) {
        bool repeats = round->other_way && leg->timed && leg->radius_m == 0;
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
        search_result result =
            search_widening(leg, best->cost < INFINITY ? &second_opinion : round, &tried->bends);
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

bool tw_leg_solve(tw_leg *leg, tw_track *track) {
    candidate tried = {0}, best = {.cost = INFINITY};
    tw_leg_set_allowances(leg, true);
    if (lay_direct(leg, &tried.bends) && flies(leg, &tried.bends)) {
        keep_better(leg, &tried, &best);
    }
    // A multirotor can climb over nearly anything, but going round may be shorter.
    double unbeatable = leg->radius_m > 0
                            ? INFINITY
                            : AS_GOOD_AS_STRAIGHT * tw_xyz_distance(leg->from.at, leg->to.at) + 0.1;
    if (best.cost >= unbeatable || leg->height_cost > 0) {
        search_in_rounds(leg, &tried, &best);
    }
    return best.cost < INFINITY && lift(leg, &best.bends, &best.profile, track);
}
