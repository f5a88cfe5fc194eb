// The two ways in which shortening prices a change to a track.
#include "planners/route/auto/shorten.h"

enum {
    SAMPLES = 4 // steps along each line
};

// Flies the chain as far as the end of its last turn, and gives its cost or infinity. Where the
// clock matters it flies on to the goal, since a change moves all that follows in time.
static double fly_chain(tw_string *work, const tw_chain *made) {
    tw_leg *leg = work->leg;
    tw_bend turn = made->bends[made->count - 1], line = turn;
    turn.line_m = 0;
    line.sweep = 0;
    tw_passage passage = work->before;
    for (size_t i = 0; i < made->count; i++) {
        tw_piece_memo *memos = work->judged[i];
        memos[TW_TURN].known = memos[TW_LINE].known = false;
        if (!tw_leg_fly_noting(leg, i + 1 < made->count ? &made->bends[i] : &turn, memos,
                               &passage)) {
            return INFINITY;
        }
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

// A test that needs no look at the ground: whether a chain is long enough for its change of height.
static bool has_length_for_climb(const tw_string *work, size_t last, double length_m) {
    const tw_height_limits *limits = &work->leg->limits;
    if (work->notes[last].onward.count == 0) {
        return work->leg->timed;
    }
    tw_range from = tw_heights_span(&work->before.heights),
             to = tw_heights_span(&work->notes[last].onward);
    return work->leg->timed || (to.low <= from.high + length_m * limits->climb &&
                                to.high >= from.low - length_m * limits->descent);
}

// Carries the heights from sample to sample of the ground, for a small share of what a cut costs.
// That rules out most shortcuts.
static bool passes_samples(const tw_string *work, const tw_chain *made) {
    const tw_leg *leg = work->leg;
    const tw_height_limits *limits = &leg->limits;
    const tw_heights *onward = &work->notes[made->last].onward;
    if (leg->wind || leg->timed || !isfinite(limits->agl.high)) {
        return true;
    }
    tw_range reach = tw_heights_span(&work->before.heights);
    double run_m = 0;
    for (const tw_bend *bend = made->bends; bend + 1 < made->bends + made->count; bend++) {
        tw_xy from = tw_bend_point(bend, bend->exit);
        double step_m = bend->line_m / SAMPLES;
        run_m += tw_bend_arc_m(bend);
        for (int i = 0; i <= SAMPLES; i++, run_m = step_m) {
            double ground_m =
                tw_scene_ground_m(leg->scene, tw_xy_add(from, tw_xy_scale(bend->exit, i * step_m)));
            reach =
                (tw_range){tw_max(reach.low - run_m * limits->descent, ground_m + limits->agl.low),
                           tw_min(reach.high + run_m * limits->climb, ground_m + limits->agl.high)};
            if (reach.low > reach.high) {
                return false;
            }
        }
        run_m = 0;
    }
    run_m = tw_bend_arc_m(&made->bends[made->count - 1]);
    return tw_heights_span(onward).low <= reach.high + run_m * limits->climb &&
           tw_heights_span(onward).high >= reach.low - run_m * limits->descent;
}

// Where the clock matters, each chain is flown on to the goal instead.
static bool look_back_from_goal(tw_string *work) {
    tw_leg *leg = work->leg;
    tw_heights heights = tw_heights_of(leg->to.at.z, leg->to.at.z);
    for (size_t i = work->bends->count; !leg->timed && i-- > 0;) {
        tw_bend_note *note = &work->notes[i];
        tw_leg_fly_back(leg, &work->bends->items[i], TW_LINE, &note->memos[TW_LINE], &heights);
        note->onward = heights;
        tw_leg_fly_back(leg, &work->bends->items[i], TW_TURN, &note->memos[TW_TURN], &heights);
    }
    return true;
}

static double present_flat_cost(tw_string *work, size_t last) {
    tw_leg *leg = work->leg;
    const tw_bend *bends = &work->bends->items[work->at];
    size_t count = last - work->at + 1;
    if (!tw_cost_has_surcharges(&leg->cost)) {
        return tw_leg_bends_cost(leg, bends, count);
    }
    return tw_leg_cut_bends(leg, bends, count, work->before.s_m)
               ? tw_leg_bends_cost(leg, bends, count) + tw_leg_surcharge(leg)
               : INFINITY;
}

static double flat_chain_cost(tw_string *work, const tw_chain *made, double wanted) {
    (void)wanted;
    double run_m = tw_leg_bends_run_m(work->leg, made->bends, made->count);
    return has_length_for_climb(work, made->last, run_m) && passes_samples(work, made)
               ? fly_chain(work, made)
               : INFINITY;
}

static tw_bend_note blank_note(const tw_string *work, double s_m) {
    (void)work;
    (void)s_m;
    return (tw_bend_note){0};
}

static bool fly_past(tw_string *work, const tw_bend *bend) {
    return tw_leg_fly_noting(work->leg, bend, work->notes[work->at].memos, &work->before);
}

const tw_string_judge tw_interval_judge = {look_back_from_goal, present_flat_cost, flat_chain_cost,
                                           blank_note, fly_past};

static bool find_whole_profile(tw_string *work) {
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
    // A hair of room lets each part of the profile be found again on its own.
    leg->out_of_memory |= !tw_profile_find(section, &leg->limits, leg->from.at.z, leg->to.at.z,
                                           0.001, &work->profile);
    for (size_t i = 0; work->profile.count && i < work->bends->count; i++) {
        work->notes[i].z =
            tw_profile_height(&work->profile, section->gates.items[work->notes[i].gate].s_m);
    }
    return work->profile.count;
}

// The cost of bends that stand for those from `at` to `last`. Their profile is left behind.
static double profiled_cost(tw_string *work, const tw_bend *bends, size_t count, size_t last) {
    tw_leg *leg = work->leg;
    if (!tw_leg_cut_bends(leg, bends, count, work->before.s_m)) {
        return INFINITY;
    }
    leg->out_of_memory |= !tw_profile_find(&leg->section, &leg->limits, work->notes[work->at].z,
                                           work->notes[last].z, 0, &work->profile);
    return work->profile.count
               ? tw_leg_profile_cost(leg, bends, count, &work->profile) + tw_leg_surcharge(leg)
               : INFINITY;
}

static double present_profiled_cost(tw_string *work, size_t last) {
    return profiled_cost(work, &work->bends->items[work->at], last - work->at + 1, last);
}

static double profiled_chain_cost(tw_string *work, const tw_chain *made, double wanted) {
    double cost = profiled_cost(work, made->bends, made->count, made->last);
    return cost <= wanted && work->leg->timed && !isfinite(fly_chain(work, made)) ? INFINITY : cost;
}

static tw_bend_note note_on_profile(const tw_string *work, double s_m) {
    return (tw_bend_note){.z = tw_profile_height(&work->profile, s_m)};
}

static bool step_past(tw_string *work, const tw_bend *bend) {
    if (work->leg->timed) {
        return fly_past(work, bend);
    }
    work->before.s_m += tw_leg_bend_run_m(work->leg, bend);
    return true;
}

const tw_string_judge tw_profile_judge = {find_whole_profile, present_profiled_cost,
                                          profiled_chain_cost, note_on_profile, step_past};
