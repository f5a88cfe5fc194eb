#include "planners/route/auto/shorten.h"

#include <string.h>

enum {
    LONGEST_SHORTCUT = 3,
    IDLE_PASSES = 2,
    SETTLED_PASSES = 3,
    PRICED_PATIENCE = 2
};
// How far a bend is moved, as a share of its lines: at first and at most, and how that changes
// after a gain and after none.
static const double FIRST_STRIDE = 0.25, LONGEST_STRIDE = 0.5, STRIDE_GROWTH = 1.3,
                    STRIDE_DECAY = 0.35;
static const double ROUGH_TURN_RAD = 0.072;
// A pass that gains less than this many of the least gains is idle.
static const double IDLE_GAINS = 5;

// In annealing, a move may at first add this many turn radii to the track. That falls to nothing
// by this share of the passes. A move is up to a radius long, and down to this many halvings of
// one. This share of the moves take two bends along. All were chosen with bench_tail.
static const double FIRST_SLACK_RADII = 0.2, COOLED_AT = 0.8, JOLT_HALVINGS = 4, PAIR_SHARE = 0.3;
enum {
    JOLT_TRIES = 3,
    PASSES_PER_PULL = 4 // one pass in so many is an ordinary one, which drops and splits bends
};

static void adopt(tw_string *work, const tw_chain *made) {
    tw_bends *bends = work->bends;
    tw_bend_note *notes = work->notes;
    size_t last = work->at + made->count - 1, kept = bends->count - made->last;
    double stride = notes[work->at + 1].stride, s_m = work->before.s_m;
    memmove(&bends->items[last], &bends->items[made->last], kept * sizeof *bends->items);
    memmove(&notes[last], &notes[made->last], kept * sizeof *notes);
    memcpy(&bends->items[work->at], made->bends, made->count * sizeof *made->bends);
    bends->count = last + kept;
    for (size_t i = work->at + 1; i < last; i++) {
        s_m += tw_leg_bend_run_m(work->leg, &bends->items[i - 1]);
        notes[i] = work->leg->method->judge->note(work, s_m);
        notes[i].stride = stride;
    }
    // The last bend keeps its line.
    work->judged[made->count - 1][TW_LINE] = notes[last].memos[TW_LINE];
    for (size_t i = 0; i < made->count; i++) {
        memcpy(notes[work->at + i].memos, work->judged[i], sizeof *work->judged);
    }
}

// Takes a joined chain if it can be flown and costs less than `*cost`, which it then lowers.
static bool try_chain(tw_string *work, const tw_chain *made, double *cost) {
    tw_leg *leg = work->leg;
    double level = tw_leg_bends_cost(leg, made->bends, made->count),
           wanted = *cost - work->least_gain_m;
    if (tw_least_cost(&leg->cost, level) > wanted ||
        work->bends->count + made->count > work->most_bends) {
        return false;
    }
    double tried = leg->method->judge->chain_cost(work, made, wanted);
    if (!isfinite(tried) || tried > wanted) {
        return false;
    }
    adopt(work, made);
    work->gain_m += *cost - tried;
    *cost = tried;
    return true;
}

static tw_chain ends_of(const tw_string *work, size_t last, size_t count) {
    tw_chain made = {.count = count, .last = last};
    made.bends[0] = work->bends->items[work->at];
    made.bends[count - 1] = work->bends->items[last];
    return made;
}

// The turn of a bend to within ROUGH_TURN_RAD, with no trigonometry.
static double rough_turn_rad(const tw_bend *bend, tw_xy entry, tw_xy exit) {
    double along = tw_xy_dot(entry, exit),
           aside = copysign(1, bend->radius_m) * tw_xy_cross(entry, exit);
    double share = aside / (fabs(along) + fabs(aside));
    return M_PI_2 * (along < 0 ? 2 - share : share < -1e-8 ? 4 + share : share);
}

// Puts the two ends on the sides that the bits of `sides` say. Gives roughly the length between
// them.
static double take_sides(tw_bend pair[2], int sides, double radius_m) {
    for (int end = 0; end < 2; end++) {
        tw_bend *bend = &pair[end];
        tw_xy way = end ? bend->exit : bend->entry, at = tw_bend_point(bend, way);
        bend->radius_m = bend->radius_m == 0 ? 0 : sides >> end & 1 ? radius_m : -radius_m;
        bend->centre = tw_bend_from(at, way, bend->radius_m).centre;
        bend->sweep = M_PI - 1e-8; // the nearest turn to this is less than a circle
    }
    tw_bend *first = pair, *last = first + 1;
    return !tw_bend_aim(first, last->centre, last->radius_m)
               ? INFINITY
               : first->line_m +
                     fabs(first->radius_m) * rough_turn_rad(first, first->entry, first->exit) +
                     fabs(last->radius_m) * rough_turn_rad(last, first->exit, last->exit);
}

// The shortest turn, line and turn between the same two poses. Gives its length, or infinity.
static double shortest_between(const tw_chain *ends, double radius_m, tw_chain *shortest) {
    tw_bend pairs[4][2];
    double rough_m[4], least_m = INFINITY, shortest_m = INFINITY;
    *shortest = *ends;
    for (int sides = 0; sides < 4; sides++) {
        memcpy(pairs[sides], ends->bends, sizeof *pairs);
        rough_m[sides] = take_sides(pairs[sides], sides, radius_m);
        least_m = tw_min(rough_m[sides], least_m);
    }
    for (int sides = 0; sides < 4; sides++) {
        if (rough_m[sides] <= least_m + 4 * ROUGH_TURN_RAD * radius_m &&
            tw_bends_join(pairs[sides], 2) && tw_bends_length_m(pairs[sides], 2) < shortest_m) {
            shortest_m = tw_bends_length_m(pairs[sides], 2);
            memcpy(shortest->bends, pairs[sides], sizeof *pairs);
        }
    }
    return shortest_m;
}

// Straight from the bend at hand to `last`: by the shortest way, or else on the same circles.
static bool try_shortcut(tw_string *work, size_t last) {
    double cost = work->leg->method->judge->present_cost(work, last);
    tw_chain same = ends_of(work, last, 2), shortest = same;
    double shortest_m = work->leg->method->has_headings
                            ? shortest_between(&same, work->leg->radius_m, &shortest)
                            : INFINITY;
    // Dropping a bend that barely turns saves nothing, but frees its neighbours.
    cost += 1.01 * work->least_gain_m;
    return (shortest_m < INFINITY && try_chain(work, &shortest, &cost)) ||
           (tw_bends_join(same.bends, 2) &&
            fabs(tw_bends_length_m(same.bends, 2) - shortest_m) > 1e-3 &&
            try_chain(work, &same, &cost));
}

static void take_shortcuts(tw_string *work) {
    for (size_t reach = 2; reach <= LONGEST_SHORTCUT && work->at + reach < work->bends->count;) {
        reach = try_shortcut(work, work->at + reach) ? 2 : reach + 1;
    }
}

// A grid leaves long rows of slight corners, so each shortcut that holds is followed by one over
// twice as many.
static void straighten(tw_string *work) {
    for (size_t reach = 2; reach >= 2 && work->at + 2 < work->bends->count;) {
        size_t left = work->bends->count - 1 - work->at;
        reach = reach < left ? reach : left;
        reach = try_shortcut(work, work->at + reach) ? 2 * reach : reach / 2;
    }
}

// The next bend, moved back along its first line and on along its second, in the given shares.
static tw_bend nudged(const tw_string *work, double back, double on) {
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
static void nudge_next(tw_string *work) {
    size_t last = work->at + 2;
    double cost = work->leg->method->judge->present_cost(work, last);
    const double shares[] = {0, 1, 0.5, tw_random_between(&work->random, -0.7, 1.7)};
    bool improved = false;
    for (size_t i = 0; i < sizeof shares / sizeof *shares; i++) {
        tw_chain made = ends_of(work, last, 3);
        made.bends[1] = nudged(work, 1 - shares[i], shares[i]);
        improved |= tw_bends_join(made.bends, 3) && try_chain(work, &made, &cost);
    }
    // Where a longer way can be cheaper, the bend is also moved outward and along the track.
    for (int i = 0; !tw_cost_is_uniform(&work->leg->cost) && i < 3; i++) {
        static const double OUTWARD[][2] = {{-0.5, -0.5}, {-1, 0}, {0, -1}};
        tw_chain made = ends_of(work, last, 3);
        made.bends[1] = nudged(work, OUTWARD[i][0], OUTWARD[i][1]);
        improved |= tw_bends_join(made.bends, 3) && try_chain(work, &made, &cost);
    }
    if (!improved && work->bends->items[work->at + 1].sweep <= M_PI) {
        tw_chain made = ends_of(work, last, 4);
        made.bends[1] = nudged(work, 1, 0);
        made.bends[2] = nudged(work, 0, 1);
        made.bends[1].sweep = made.bends[2].sweep /= 2;
        improved = tw_bends_join(made.bends, 4) && try_chain(work, &made, &cost);
    }
    double *stride = &work->notes[work->at + 1].stride;
    *stride = improved ? tw_min(*stride * STRIDE_GROWTH, LONGEST_STRIDE) : *stride * STRIDE_DECAY;
}

static bool survey(tw_string *work) {
    tw_leg *leg = work->leg;
    work->least_gain_m =
        leg->effort.least_gain * tw_leg_bends_run_m(leg, work->bends->items, work->bends->count);
    return leg->method->judge->survey(work);
}

// Moves the next bend, or the next two, in a random direction, even if that costs up to `slack`
// more.
static void jolt_next(tw_string *work, double slack) {
    tw_leg *leg = work->leg;
    bool pair =
        work->at + 3 < work->bends->count && tw_random_between(&work->random, 0, 1) < PAIR_SHARE;
    size_t last = work->at + 2 + pair;
    double cost = leg->method->judge->present_cost(work, last) + work->least_gain_m + slack;
    for (int i = 0; i < JOLT_TRIES; i++) {
        double shift_m = leg->radius_m * exp2(tw_random_between(&work->random, -JOLT_HALVINGS, 0));
        tw_xy shift =
            tw_xy_scale(tw_xy_unit(tw_random_between(&work->random, 0, 2 * M_PI)), shift_m);
        tw_chain made = ends_of(work, last, last - work->at + 1);
        for (size_t k = 1; k + 1 < made.count; k++) {
            made.bends[k] = work->bends->items[work->at + k];
            made.bends[k].centre = tw_xy_add(made.bends[k].centre, shift);
        }
        if (tw_bends_join(made.bends, made.count) && try_chain(work, &made, &cost)) {
            return;
        }
    }
}

typedef enum {
    SHORTCUTS,
    NUDGES, // after shortcuts
    JOLTS
} pass_kind;

// `slack` is for jolts.
static void pull_once(tw_string *work, pass_kind kind, double slack) {
    tw_leg *leg = work->leg;
    work->before = tw_leg_departure(leg);
    work->gain_m = 0;
    for (work->at = 0; work->at + 2 < work->bends->count && tw_leg_goes_on(leg); work->at++) {
        if (kind == SHORTCUTS && !leg->method->has_headings) {
            straighten(work);
        }
        if (kind == JOLTS) {
            jolt_next(work, slack);
        } else {
            take_shortcuts(work);
        }
        if (kind == NUDGES && work->at + 2 < work->bends->count) {
            nudge_next(work);
        }
        if (!leg->method->judge->settle(work, &work->bends->items[work->at])) {
            return;
        }
    }
}

static bool begin(tw_string *work, tw_leg *leg, tw_bends *bends, bool settled) {
    *work = (tw_string){.leg = leg,
                        .bends = bends,
                        .most_bends = 2 * bends->count + 32,
                        .random = {leg->problem->seed + settled}};
    work->notes = tw_arena_reserve(leg->arena, work->most_bends, sizeof *work->notes);
    if (!work->notes || !tw_arena_grow(leg->arena, &bends->items, &bends->capacity,
                                       work->most_bends, sizeof(tw_bend))) {
        leg->out_of_memory = true;
        return false;
    }
    for (size_t i = 0; i < bends->count; i++) {
        work->notes[i] = (tw_bend_note){.stride = FIRST_STRIDE * (settled ? STRIDE_DECAY : 1)};
    }
    return true;
}

bool tw_can_be_shortened(const tw_leg *leg, const tw_bends *bends) {
    for (size_t i = 0; i < bends->count; i++) {
        double radius_m = fabs(bends->items[i].radius_m);
        if (radius_m > 0 && radius_m < (1 - 1e-9) * leg->radius_m) {
            return false;
        }
    }
    return true;
}

void tw_anneal(tw_leg *leg, tw_bends *bends) {
    tw_string work;
    int passes = begin(&work, leg, bends, true) ? leg->effort.annealing_passes : 0;
    for (int pass = 0; pass < passes && tw_leg_goes_on(leg) && survey(&work); pass++) {
        bool pulls = pass % PASSES_PER_PULL == 0;
        for (size_t i = 0; pulls && i < bends->count; i++) {
            work.notes[i].stride =
                FIRST_STRIDE * exp2(tw_random_between(&work.random, -JOLT_HALVINGS, 0));
        }
        pull_once(&work, pulls ? NUDGES : JOLTS,
                  FIRST_SLACK_RADII * leg->radius_m * tw_max(1 - pass / (COOLED_AT * passes), 0));
    }
}

void tw_shorten(tw_leg *leg, tw_bends *bends, bool settled) {
    tw_string work;
    if (!begin(&work, leg, bends, settled)) {
        return;
    }
    // The grid's nodes lie on the edges of obstacles, but not on those of costs. A priced track
    // therefore starts further from its best, and its bends need more passes to settle.
    int patience = tw_cost_is_uniform(&leg->cost) ? 1 : PRICED_PATIENCE;
    for (int pass = settled ? SETTLED_PASSES : 0, idle = 0;
         pass < patience * leg->effort.passes && idle < patience * IDLE_PASSES && survey(&work);
         pass++) {
        pull_once(&work, pass > 0 ? NUDGES : SHORTCUTS, 0);
        idle = pass > 0 && work.gain_m < IDLE_GAINS * work.least_gain_m ? idle + 1 : 0;
    }
}
