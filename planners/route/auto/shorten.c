// Pulls a track tight. It is a string over turning circles, so a change to one circle moves only
// the lines on either side, and can be judged between the heights that are reachable before it and
// those that reach the goal after it.
#include <string.h>

#include "planners/base/random.h"
#include "planners/route/auto/search.h"

enum {
    LONGEST_CHAIN = 4
};
static const double NO_TURN = 1e-7;

// A bend with what is known of it during a pass.
typedef struct {
    tw_bend bend;
    tw_heights onward; // at the end of its turn, those that reach the goal
    double z;          // for a multirotor, its height on the present profile
    double stride;     // the share of the possible move that is tried next
} link;

// The links before `at` are settled for this pass, and those from it on are still to come.
typedef struct {
    tw_leg *leg;
    link *links;
    size_t count, capacity, at;
    tw_passage before; // where link `at` begins
    tw_profile profile;
    tw_random random;
    double least_gain_m, gain_m;
    size_t changes, trials;
} string;

// What might stand in place of the links from `at` to `last`.
typedef struct {
    tw_bend bends[LONGEST_CHAIN];
    size_t count, last;
} chain;

// The turn from `entry` to `exit` that is nearest to the bend's last one; it may be negative.
static double nearest_sweep(const tw_bend *bend) {
    double turn = atan2(tw_xy_cross(bend->entry, bend->exit), tw_xy_dot(bend->entry, bend->exit));
    turn = bend->radius_m < 0 ? -turn : turn;
    return bend->radius_m == 0 ? 0 : bend->sweep + tw_wrap(turn - bend->sweep);
}

static bool draw_lines(chain *made) {
    for (size_t i = 0; i + 1 < made->count; i++) {
        if (!tw_bend_aim(&made->bends[i], made->bends[i + 1].centre, made->bends[i + 1].radius_m)) {
            return false;
        }
        made->bends[i + 1].entry = made->bends[i].exit;
    }
    return true;
}

// Onto the other side of the place where the aircraft goes `way`.
static void flip(tw_bend *bend, tw_xy way) {
    bend->centre = tw_xy_mix(bend->centre, tw_bend_point(bend, way), 2);
    bend->radius_m = -bend->radius_m;
    bend->sweep = 0;
}

// Joins the chain's circles, from the first one's entry to the last one's exit. An end whose turn
// would have to go backward changes sides.
static bool join(chain *made) {
    tw_bend *first = made->bends, *last = first + made->count - 1;
    for (int round = 0; round < 3 && draw_lines(made); round++) {
        double first_sweep = nearest_sweep(first), last_sweep = nearest_sweep(last);
        if (first_sweep < -NO_TURN) {
            flip(first, first->entry);
        } else if (last_sweep < -NO_TURN) {
            flip(last, last->exit);
        } else {
            for (tw_bend *bend = first; bend <= last; bend++) {
                double sweep = bend == first  ? first_sweep
                               : bend == last ? last_sweep
                                              : nearest_sweep(bend);
                if (sweep < -NO_TURN) {
                    return false;
                }
                bend->sweep = tw_max(sweep, 0);
            }
            return true;
        }
    }
    return false;
}

static double chain_length_m(const chain *made) {
    double length_m = tw_bend_arc_m(&made->bends[made->count - 1]);
    for (size_t i = 0; i + 1 < made->count; i++) {
        length_m += tw_bend_arc_m(&made->bends[i]) + made->bends[i].line_m;
    }
    return length_m;
}

static double present_length_m(const string *work, size_t last) {
    double length_m = tw_bend_arc_m(&work->links[last].bend);
    for (size_t i = work->at; i < last; i++) {
        length_m += tw_bend_arc_m(&work->links[i].bend) + work->links[i].bend.line_m;
    }
    return length_m;
}

static bool reaches(const tw_heights *heights, const tw_heights *onward) {
    return tw_heights_common(heights, onward).count > 0;
}

// A change makes the aircraft earlier or later everywhere after it.
static bool rest_still_flies(string *work, size_t last, tw_passage passage) {
    tw_leg *leg = work->leg;
    for (size_t i = last; i < work->count; i++) {
        const tw_bend *bend = &work->links[i].bend;
        if ((i > last && !tw_leg_fly_arc(leg, bend, &passage)) ||
            !tw_leg_fly_line(leg, bend, &passage)) {
            return false;
        }
    }
    return tw_heights_nearest(&passage.heights, leg->to.at.z) == leg->to.at.z;
}

static bool fly_chain(string *work, const chain *made, tw_passage *passage) {
    *passage = work->before;
    for (size_t i = 0; i < made->count; i++) {
        if (!tw_leg_fly_arc(work->leg, &made->bends[i], passage) ||
            (i + 1 < made->count && !tw_leg_fly_line(work->leg, &made->bends[i], passage))) {
            return false;
        }
    }
    return true;
}

// What a fixed wing's chain costs, or infinity if it cannot be flown.
static double wing_cost(string *work, const chain *made, double length_m) {
    const tw_leg *leg = work->leg;
    const tw_heights *onward = &work->links[made->last].onward;
    tw_range from = tw_heights_span(&work->before.heights), to = tw_heights_span(onward);
    if (!leg->timed && (to.low > from.high + length_m * leg->limits.climb ||
                        to.high < from.low - length_m * leg->limits.descent)) {
        return INFINITY;
    }
    tw_passage passage;
    work->trials++;
    bool flies =
        fly_chain(work, made, &passage) && (leg->timed ? rest_still_flies(work, made->last, passage)
                                                       : reaches(&passage.heights, onward));
    return flies ? passage.cost - work->before.cost : INFINITY;
}

// The same for a multirotor, which pays for its climbs. It leaves the chain's profile behind.
static double rotor_cost(string *work, const tw_bend *bends, size_t count, size_t last) {
    tw_leg *leg = work->leg;
    work->trials++;
    if (!tw_leg_cut_bends(leg, bends, count, work->before.s_m)) {
        return INFINITY;
    }
    leg->out_of_memory |= !tw_profile_find(&leg->section, &leg->limits, work->links[work->at].z,
                                           work->links[last].z, 0, &work->profile);
    return work->profile.count ? tw_profile_length_m(&work->profile) + tw_leg_surcharge(leg)
                               : INFINITY;
}

static double present_cost(string *work, size_t last) {
    tw_leg *leg = work->leg;
    if (leg->radius_m > 0 && leg->height_cost == 0) {
        return present_length_m(work, last);
    }
    double cost = 0;
    tw_section_reset(&leg->section);
    for (size_t i = work->at; i <= last; i++) {
        const tw_bend *bend = &work->links[i].bend;
        if (!tw_leg_cut_arc(leg, bend, work->before.s_m) ||
            (i < last && !tw_leg_cut_line(leg, tw_bend_point(bend, bend->exit), tw_bend_end(bend),
                                          work->before.s_m + cost))) {
            return INFINITY;
        }
        cost += tw_bend_arc_m(bend) + (i < last ? bend->line_m : 0);
    }
    if (leg->radius_m == 0) {
        leg->out_of_memory |= !tw_profile_find(&leg->section, &leg->limits, work->links[work->at].z,
                                               work->links[last].z, 0, &work->profile);
        cost = work->profile.count ? tw_profile_length_m(&work->profile) : INFINITY;
    }
    return cost + tw_leg_surcharge(leg);
}

static void adopt(string *work, const chain *made) {
    link *links = work->links, *first = &links[work->at];
    size_t last = work->at + made->count - 1;
    double stride = first[1].stride, s_m = work->before.s_m;
    memmove(&links[last], &links[made->last], (work->count - made->last) * sizeof *links);
    work->count = work->count + last - made->last;
    for (size_t i = 0; i < made->count; s_m += made->bends[i++].line_m) {
        first[i].bend = made->bends[i];
        if (i > 0 && i + 1 < made->count) {
            first[i].stride = stride;
            first[i].z = work->leg->radius_m == 0 ? tw_profile_height(&work->profile, s_m) : 0;
            first[i].onward.count = 0;
        }
    }
    work->changes++;
}

// Takes the chain if it can be joined and flown, and costs less than `cost`, which it updates.
static bool try_chain(string *work, chain made, double *cost) {
    tw_leg *leg = work->leg;
    if (!join(&made)) {
        return false;
    }
    double length_m = chain_length_m(&made), wanted = *cost - work->least_gain_m;
    if (length_m * tw_min(leg->level_cost, 1) > wanted ||
        work->count + made.count > work->capacity) {
        return false;
    }
    double tried = leg->radius_m > 0 ? wing_cost(work, &made, length_m)
                                     : rotor_cost(work, made.bends, made.count, made.last);
    if (!isfinite(tried) || tried > wanted) {
        return false;
    }
    if (leg->radius_m == 0 && leg->timed) {
        tw_passage passage;
        if (!fly_chain(work, &made, &passage) || !rest_still_flies(work, made.last, passage)) {
            return false;
        }
    }
    adopt(work, &made);
    work->gain_m += *cost - tried;
    *cost = tried;
    return true;
}

static chain ends_of(const string *work, size_t last, size_t count) {
    chain made = {.count = count, .last = last};
    made.bends[0] = work->links[work->at].bend;
    made.bends[count - 1] = work->links[last].bend;
    return made;
}

// Straight from the link at hand to `last`, on the same circles or else by the shortest way.
static bool try_shortcut(string *work, size_t last) {
    if (work->leg->radius_m > 0 && !work->leg->timed && work->links[last].onward.count == 0) {
        return false;
    }
    double cost = present_cost(work, last);
    chain same = ends_of(work, last, 2), shortest = same;
    double shortest_m = INFINITY;
    for (int sides = 0; sides < 4 && work->leg->radius_m > 0; sides++) {
        chain made = same;
        for (int end = 0; end < 2; end++) {
            tw_bend *bend = &made.bends[end];
            tw_xy way = end ? bend->exit : bend->entry;
            double radius_m = bend->radius_m == 0 ? 0
                              : sides >> end & 1  ? work->leg->radius_m
                                                  : -work->leg->radius_m;
            bend->centre = tw_bend_from(tw_bend_point(bend, way), way, radius_m).centre;
            bend->radius_m = radius_m;
            bend->sweep = M_PI - NO_TURN / 2;
        }
        if (join(&made) && chain_length_m(&made) < shortest_m) {
            shortest_m = chain_length_m(&made);
            shortest = made;
        }
    }
    if (shortest_m < INFINITY && try_chain(work, shortest, &cost)) {
        return true;
    }
    // Dropping a bend that barely turns saves nothing, but frees its neighbours.
    cost += 1.01 * work->least_gain_m;
    return join(&same) && fabs(chain_length_m(&same) - shortest_m) > 1e-3 &&
           try_chain(work, same, &cost);
}

static void take_shortcuts(string *work) {
    for (size_t reach = 2; work->at + reach < work->count;) {
        if (!try_shortcut(work, work->at + reach)) {
            if (reach >= 3) {
                break;
            }
            reach++;
        } else {
            reach = 2;
        }
    }
}

static tw_bend moved(tw_bend bend, tw_xy way, double distance_m) {
    bend.centre = tw_xy_add(bend.centre, tw_xy_scale(way, distance_m));
    return bend;
}

// Moves the next bend along either of its lines, inward, or some way between; or cuts it in two.
static void nudge_next(string *work) {
    size_t last = work->at + 2;
    if (work->leg->radius_m > 0 && !work->leg->timed && work->links[last].onward.count == 0) {
        return;
    }
    double cost = present_cost(work, last);
    bool improved = false;
    for (int move = 0; move < 5; move++) {
        link *next = &work->links[work->at + 1];
        tw_bend bend = next->bend;
        double back_m = -next->stride * (next[-1].bend.line_m + work->leg->radius_m),
               on_m = next->stride * (bend.line_m + work->leg->radius_m);
        chain made = ends_of(work, last, move == 4 ? 4 : 3);
        if (move == 4) {
            if (improved || bend.sweep > M_PI) {
                break;
            }
            bend.sweep /= 2;
            made.bends[1] = moved(bend, bend.entry, back_m);
            made.bends[2] = moved(bend, bend.exit, on_m);
        } else {
            double share = move < 2    ? move
                           : move == 2 ? 0.5
                                       : tw_random_between(&work->random, -0.7, 1.7);
            made.bends[1] =
                moved(moved(bend, bend.entry, back_m * (1 - share)), bend.exit, on_m * share);
        }
        improved |= try_chain(work, made, &cost);
    }
    link *next = &work->links[work->at + 1];
    next->stride = improved ? tw_min(next->stride * 1.3, 0.5) : next->stride * 0.35;
}

// Looks back from the goal for a fixed wing, and finds the profile for a multirotor.
static bool survey(string *work) {
    tw_leg *leg = work->leg;
    tw_section *section = &leg->section;
    size_t *turn_ends = tw_arena_reserve(leg->arena, work->count, sizeof *turn_ends);
    leg->out_of_memory |= !turn_ends;
    tw_section_reset(section);
    double s_m = 0;
    for (size_t i = 0; turn_ends && i < work->count; i++) {
        const tw_bend *bend = &work->links[i].bend;
        if (!tw_leg_cut_arc(leg, bend, s_m)) {
            return false;
        }
        s_m += tw_bend_arc_m(bend);
        turn_ends[i] = section->gates.count;
        if (!tw_leg_cut_line(leg, tw_bend_point(bend, bend->exit), tw_bend_end(bend), s_m)) {
            return false;
        }
        s_m += bend->line_m;
    }
    if (leg->radius_m == 0) {
        leg->out_of_memory |= turn_ends && !tw_profile_find(section, &leg->limits, leg->from.at.z,
                                                            leg->to.at.z, 0.001, &work->profile);
    }
    if (leg->out_of_memory || (leg->radius_m == 0 && work->profile.count == 0)) {
        return false;
    }
    tw_heights heights = tw_heights_of(leg->to.at.z, leg->to.at.z);
    for (size_t i = work->count, gate = section->gates.count - 1; i-- > 0; gate = turn_ends[i]) {
        if (leg->radius_m == 0) {
            work->links[i].z =
                tw_profile_height(&work->profile, section->gates.items[turn_ends[i]].s_m);
        } else {
            tw_heights_carry(section, gate, turn_ends[i], &leg->limits, &heights);
            work->links[i].onward = heights;
        }
    }
    work->least_gain_m = leg->effort.least_gain * s_m;
    return true;
}

static bool pull_once(string *work, bool nudging) {
    tw_leg *leg = work->leg;
    work->before = (tw_passage){.heights = tw_heights_of(leg->from.at.z, leg->from.at.z)};
    for (work->at = 0; work->at + 1 < work->count && tw_leg_goes_on(leg); work->at++) {
        take_shortcuts(work);
        if (nudging && work->at + 2 < work->count) {
            nudge_next(work);
        }
        const tw_bend *bend = &work->links[work->at].bend;
        if (leg->radius_m == 0 && !leg->timed) {
            work->before.s_m += bend->line_m;
        } else if (!tw_leg_fly_arc(leg, bend, &work->before) ||
                   !tw_leg_fly_line(leg, bend, &work->before)) {
            return false;
        }
    }
    return true;
}

void tw_shorten(tw_leg *leg, tw_bends *bends) {
    string work = {.leg = leg,
                   .count = bends->count,
                   .capacity = 2 * bends->count + 32,
                   .random = {leg->problem->seed}};
    work.links = tw_arena_reserve(leg->arena, work.capacity, sizeof *work.links);
    if (!work.links || !tw_arena_grow(leg->arena, &bends->items, &bends->capacity, work.capacity,
                                      sizeof(tw_bend))) {
        leg->out_of_memory = true;
        return;
    }
    for (size_t i = 0; i < work.count; i++) {
        work.links[i] = (link){.bend = bends->items[i], .stride = 0.25};
    }
    for (int pass = 0, idle = 0;
         pass < leg->effort.passes && idle < 2 && survey(&work) && pull_once(&work, pass > 0);
         pass++) {
        idle = pass > 0 && work.gain_m < 5 * work.least_gain_m ? idle + 1 : 0;
        work.gain_m = 0;
        bends->count = work.count;
        for (size_t i = 0; i < work.count; i++) {
            bends->items[i] = work.links[i].bend;
        }
    }
}
