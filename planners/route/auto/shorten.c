// Pulls a track tight. It is a string over turning circles, so a change to one circle moves only
// the lines on either side, and can be judged between the heights that are reachable before it and
// those that reach the goal after it.
#include <string.h>

#include "planners/base/random.h"
#include "planners/route/auto/search.h"

enum {
    LONGEST_CHAIN = 4,
    LONGEST_SHORTCUT = 3,
    IDLE_PASSES = 2
};
// How far a bend is moved, as a share of its lines: at first and at most, and how that changes
// after a gain and after none.
static const double FIRST_STRIDE = 0.25, LONGEST_STRIDE = 0.5, STRIDE_GROWTH = 1.3,
                    STRIDE_DECAY = 0.35;
// A pass that gains less than this many of the least gains is idle.
static const double IDLE_GAINS = 5;

// What is known of a bend during a pass.
typedef struct {
    tw_heights onward; // for a fixed wing, those at the end of the turn that reach the goal; none
                       // if unknown
    double z;          // for a multirotor, its height on the present profile
    double stride;
    size_t gate; // where its turn ends in the section of the whole track
} note;

// The bends before `at` are settled for this pass, and those from it on are still to come.
typedef struct {
    tw_leg *leg;
    tw_bends *bends;
    note *notes;
    size_t most_bends, at;
    tw_passage before; // where bend `at` begins
    tw_profile profile;
    tw_random random;
    double least_gain_m, gain_m;
} string;

// What might stand in place of the bends from `at` to `last`.
typedef struct {
    tw_bend bends[LONGEST_CHAIN];
    size_t count, last;
} chain;

// Flies the chain as far as the end of its last turn, and gives its cost or infinity. Where the
// clock matters it flies on to the goal, since a change moves all that follows in time.
static double fly_chain(string *work, const chain *made) {
    tw_leg *leg = work->leg;
    tw_bend turn = made->bends[made->count - 1], line = turn;
    turn.line_m = 0;
    line.sweep = 0;
    tw_passage passage = work->before;
    if (!tw_leg_fly(leg, made->bends, made->count - 1, &passage) ||
        !tw_leg_fly(leg, &turn, 1, &passage)) {
        return INFINITY;
    }
    double cost = passage.cost - work->before.cost;
    if (!leg->timed) {
        return tw_heights_common(&passage.heights, &work->notes[made->last].onward).count
                   ? cost
                   : INFINITY;
    }
    bool arrives = tw_leg_fly(leg, &line, 1, &passage) &&
                   tw_leg_fly(leg, &work->bends->items[made->last + 1],
                              work->bends->count - made->last - 1, &passage) &&
                   tw_leg_arrives(leg, &passage);
    return arrives ? cost : INFINITY;
}

// The cost of bends that stand for those from `at` to `last`, read off their side view. A
// multirotor pays for its climbs, and its profile is left behind.
static double sectioned_cost(string *work, const tw_bend *bends, size_t count, size_t last) {
    tw_leg *leg = work->leg;
    if (!tw_leg_cut_bends(leg, bends, count, work->before.s_m)) {
        return INFINITY;
    }
    if (leg->radius_m > 0) {
        return tw_bends_length_m(bends, count) + tw_leg_surcharge(leg);
    }
    leg->out_of_memory |= !tw_profile_find(&leg->section, &leg->limits, work->notes[work->at].z,
                                           work->notes[last].z, 0, &work->profile);
    return work->profile.count ? tw_profile_length_m(&work->profile) + tw_leg_surcharge(leg)
                               : INFINITY;
}

static double present_cost(string *work, size_t last) {
    const tw_bend *bends = &work->bends->items[work->at];
    size_t count = last - work->at + 1;
    return work->leg->radius_m > 0 && work->leg->height_cost == 0
               ? tw_bends_length_m(bends, count)
               : sectioned_cost(work, bends, count, last);
}

// A test that needs no look at the ground: whether a chain is long enough for its change of height.
static bool has_length_for_climb(const string *work, size_t last, double length_m) {
    const tw_height_limits *limits = &work->leg->limits;
    if (work->notes[last].onward.count == 0) {
        return work->leg->timed;
    }
    tw_range from = tw_heights_span(&work->before.heights),
             to = tw_heights_span(&work->notes[last].onward);
    return work->leg->timed || (to.low <= from.high + length_m * limits->climb &&
                                to.high >= from.low - length_m * limits->descent);
}

static void adopt(string *work, const chain *made) {
    tw_bends *bends = work->bends;
    note *notes = work->notes;
    size_t last = work->at + made->count - 1, kept = bends->count - made->last;
    double stride = notes[work->at + 1].stride, s_m = work->before.s_m;
    memmove(&bends->items[last], &bends->items[made->last], kept * sizeof *bends->items);
    memmove(&notes[last], &notes[made->last], kept * sizeof *notes);
    memcpy(&bends->items[work->at], made->bends, made->count * sizeof *made->bends);
    bends->count = last + kept;
    for (size_t i = work->at + 1; i < last; i++) {
        s_m += bends->items[i - 1].line_m;
        notes[i] =
            (note){.stride = stride,
                   .z = work->leg->radius_m == 0 ? tw_profile_height(&work->profile, s_m) : 0};
    }
}

// Takes a joined chain if it can be flown and costs less than `*cost`, which it then lowers.
static bool try_chain(string *work, const chain *made, double *cost) {
    tw_leg *leg = work->leg;
    double length_m = tw_bends_length_m(made->bends, made->count),
           wanted = *cost - work->least_gain_m;
    bool wing = leg->radius_m > 0;
    if (length_m * leg->level_cost > wanted ||
        work->bends->count + made->count > work->most_bends ||
        (wing && !has_length_for_climb(work, made->last, length_m))) {
        return false;
    }
    double tried =
        wing ? fly_chain(work, made) : sectioned_cost(work, made->bends, made->count, made->last);
    if (!isfinite(tried) || tried > wanted ||
        (!wing && leg->timed && !isfinite(fly_chain(work, made)))) {
        return false;
    }
    adopt(work, made);
    work->gain_m += *cost - tried;
    *cost = tried;
    return true;
}

static chain ends_of(const string *work, size_t last, size_t count) {
    chain made = {.count = count, .last = last};
    made.bends[0] = work->bends->items[work->at];
    made.bends[count - 1] = work->bends->items[last];
    return made;
}

// The shortest turn, line and turn between the same two poses. Gives its length, or infinity.
static double shortest_between(const chain *ends, double radius_m, chain *shortest) {
    double shortest_m = INFINITY;
    for (int sides = 0; sides < 4; sides++) {
        chain made = *ends;
        for (int end = 0; end < 2; end++) {
            tw_bend *bend = &made.bends[end];
            tw_xy way = end ? bend->exit : bend->entry, at = tw_bend_point(bend, way);
            bend->radius_m = bend->radius_m == 0 ? 0 : sides >> end & 1 ? radius_m : -radius_m;
            bend->centre = tw_bend_from(at, way, bend->radius_m).centre;
            bend->sweep = M_PI - 1e-8; // the nearest turn to this is less than a circle
        }
        if (tw_bends_join(made.bends, 2) && tw_bends_length_m(made.bends, 2) < shortest_m) {
            shortest_m = tw_bends_length_m(made.bends, 2);
            *shortest = made;
        }
    }
    return shortest_m;
}

// Straight from the bend at hand to `last`: by the shortest way, or else on the same circles.
static bool try_shortcut(string *work, size_t last) {
    double cost = present_cost(work, last);
    chain same = ends_of(work, last, 2), shortest = same;
    double shortest_m = work->leg->radius_m > 0
                            ? shortest_between(&same, work->leg->radius_m, &shortest)
                            : INFINITY;
    // Dropping a bend that barely turns saves nothing, but frees its neighbours.
    cost += 1.01 * work->least_gain_m;
    return (shortest_m < INFINITY && try_chain(work, &shortest, &cost)) ||
           (tw_bends_join(same.bends, 2) &&
            fabs(tw_bends_length_m(same.bends, 2) - shortest_m) > 1e-3 &&
            try_chain(work, &same, &cost));
}

static void take_shortcuts(string *work) {
    for (size_t reach = 2; reach <= LONGEST_SHORTCUT && work->at + reach < work->bends->count;) {
        reach = try_shortcut(work, work->at + reach) ? 2 : reach + 1;
    }
}

// The next bend, moved back along its first line and on along its second, in the given shares.
static tw_bend nudged(const string *work, double back, double on) {
    const tw_bend *before = &work->bends->items[work->at];
    tw_bend bend = before[1];
    double stride = work->notes[work->at + 1].stride, radius_m = work->leg->radius_m;
    bend.centre = tw_xy_sub(bend.centre,
                            tw_xy_scale(bend.entry, back * stride * (before->line_m + radius_m)));
    bend.centre =
        tw_xy_add(bend.centre, tw_xy_scale(bend.exit, on * stride * (bend.line_m + radius_m)));
    return bend;
}

// Moves the next bend along either of its lines, inward, or some way between; or cuts it in two.
static void nudge_next(string *work) {
    size_t last = work->at + 2;
    double cost = present_cost(work, last);
    const double shares[] = {0, 1, 0.5, tw_random_between(&work->random, -0.7, 1.7)};
    bool improved = false;
    for (size_t i = 0; i < sizeof shares / sizeof *shares; i++) {
        chain made = ends_of(work, last, 3);
        made.bends[1] = nudged(work, 1 - shares[i], shares[i]);
        improved |= tw_bends_join(made.bends, 3) && try_chain(work, &made, &cost);
    }
    if (!improved && work->bends->items[work->at + 1].sweep <= M_PI) {
        chain made = ends_of(work, last, 4);
        made.bends[1] = nudged(work, 1, 0);
        made.bends[2] = nudged(work, 0, 1);
        made.bends[1].sweep = made.bends[2].sweep /= 2;
        improved = tw_bends_join(made.bends, 4) && try_chain(work, &made, &cost);
    }
    double *stride = &work->notes[work->at + 1].stride;
    *stride = improved ? tw_min(*stride * STRIDE_GROWTH, LONGEST_STRIDE) : *stride * STRIDE_DECAY;
}

// Looks back from the goal for a fixed wing, and finds the profile for a multirotor.
static bool survey(string *work) {
    tw_leg *leg = work->leg;
    tw_section *section = &leg->section;
    tw_section_reset(section);
    for (size_t i = 0; i < work->bends->count; i++) {
        const tw_bend *bend = &work->bends->items[i];
        if (!tw_leg_cut_arc(leg, bend, 0)) {
            return false;
        }
        work->notes[i].gate = section->gates.count;
        if (!tw_leg_cut_line(leg, tw_bend_point(bend, bend->exit), tw_bend_end(bend), 0)) {
            return false;
        }
    }
    size_t gate = section->gates.count - 1;
    work->least_gain_m = leg->effort.least_gain * section->gates.items[gate].s_m;
    if (leg->radius_m == 0) {
        // A hair of room lets each part of the profile be found again on its own.
        leg->out_of_memory |= !tw_profile_find(section, &leg->limits, leg->from.at.z, leg->to.at.z,
                                               0.001, &work->profile);
        for (size_t i = 0; work->profile.count && i < work->bends->count; i++) {
            work->notes[i].z =
                tw_profile_height(&work->profile, section->gates.items[work->notes[i].gate].s_m);
        }
        return work->profile.count;
    }
    tw_heights heights = tw_heights_of(leg->to.at.z, leg->to.at.z);
    for (size_t i = work->bends->count; i-- > 0; gate = work->notes[i].gate) {
        tw_heights_carry(section, gate, work->notes[i].gate, &leg->limits, &heights);
        work->notes[i].onward = heights;
    }
    return true;
}

static void pull_once(string *work, bool nudging) {
    tw_leg *leg = work->leg;
    work->before = tw_leg_departure(leg);
    work->gain_m = 0;
    for (work->at = 0; work->at + 2 < work->bends->count && tw_leg_goes_on(leg); work->at++) {
        take_shortcuts(work);
        if (nudging && work->at + 2 < work->bends->count) {
            nudge_next(work);
        }
        const tw_bend *bend = &work->bends->items[work->at];
        if (leg->radius_m == 0 && !leg->timed) {
            work->before.s_m += bend->line_m;
        } else if (!tw_leg_fly(leg, bend, 1, &work->before)) {
            return;
        }
    }
}

void tw_shorten(tw_leg *leg, tw_bends *bends) {
    string work = {.leg = leg,
                   .bends = bends,
                   .most_bends = 2 * bends->count + 32,
                   .random = {leg->problem->seed}};
    work.notes = tw_arena_reserve(leg->arena, work.most_bends, sizeof *work.notes);
    if (!work.notes || !tw_arena_grow(leg->arena, &bends->items, &bends->capacity, work.most_bends,
                                      sizeof(tw_bend))) {
        leg->out_of_memory = true;
        return;
    }
    for (size_t i = 0; i < bends->count; i++) {
        work.notes[i] = (note){.stride = FIRST_STRIDE};
    }
    for (int pass = 0, idle = 0; pass < leg->effort.passes && idle < IDLE_PASSES && survey(&work);
         pass++) {
        pull_once(&work, pass > 0);
        idle = pass > 0 && work.gain_m < IDLE_GAINS * work.least_gain_m ? idle + 1 : 0;
    }
}
