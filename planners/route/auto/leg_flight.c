// Carries the heights within reach along bends: by a transit where that says all, and else by a
// cut.
#include "planners/route/auto/leg.h"

// A line is cut in parts of this length, so that one that fails does so early.
static const double LINE_PART_M = 1500;

static double length_of(const tw_bend *bend, tw_bend_piece piece) {
    return piece == TW_TURN ? tw_bend_arc_m(bend) : bend->line_m;
}

static bool transits_suffice(const tw_leg *leg) {
    return !leg->timed && !tw_cost_has_surcharges(&leg->cost);
}

// A turn is only looked at as a whole, so a zone anywhere near it leaves it untold.
static tw_transit_verdict verdict_of_zones(tw_leg *leg, const tw_even_chords *chords) {
    tw_xy end = chords->from, step = chords->step;
    for (int i = 0; i < chords->count; i++, step = tw_xy_turned(step, chords->turn)) {
        end = tw_xy_add(end, step);
    }
    tw_chord chord = tw_leg_chord(leg, chords->from, end, 0, 1);
    // An arc strays from its chord by less than this, however far it turns.
    double arc_m = chords->count * chords->run_m;
    chord.sagitta_m = chords->count > 1
                          ? tw_min(chords->sagitta_m * (chords->count * chords->count + 1), arc_m)
                          : chords->sagitta_m;
    tw_section_reset(&leg->section);
    if (!tw_scene_cut_blocks(leg->scene, &chord, &leg->section)) {
        return chords->count > 1 ? TW_TRANSIT_UNTOLD : TW_TRANSIT_BLOCKED;
    }
    return leg->section.blocks.count ? TW_TRANSIT_UNTOLD : TW_TRANSIT_OPEN;
}

static tw_transit_verdict find_transit(tw_leg *leg, const tw_bend *bend, tw_bend_piece piece,
                                       tw_range from, tw_transit *transit) {
    if (leg->wind || !transits_suffice(leg) || !tw_scene_has_transits(leg->scene)) {
        return TW_TRANSIT_UNTOLD;
    }
    tw_even_chords chords = piece == TW_TURN
                                ? tw_leg_arc_chords(leg, bend)
                                : tw_leg_line_chord(leg, tw_bend_point(bend, bend->exit),
                                                    tw_bend_end(bend), bend->line_m);
    tw_transit_verdict verdict = leg->in_open || tw_scene_is_bare(leg->scene)
                                     ? TW_TRANSIT_OPEN
                                     : verdict_of_zones(leg, &chords);
    return verdict == TW_TRANSIT_OPEN
               ? tw_scene_ground_transit(leg->scene, &chords, &leg->limits, from, transit)
               : verdict;
}

// Adds the leg's section to a memo that is being made.
static void note_section(const tw_leg *leg, tw_piece_memo *memo) {
    const tw_section *section = &leg->section;
    memo->known &= section->blocks.count == 0;
    for (size_t i = 0; memo->known && i < section->gates.count; i++) {
        const tw_gate *gate = &section->gates.items[i];
        memo->known =
            tw_transit_extend(&memo->transit, &leg->limits, TW_FREE_TRANSIT.entry,
                              i ? gate->s_m - gate[-1].s_m : 0, (tw_range){gate->low, gate->high});
    }
}

// Replaces the section with that of a turn, or of one of `count` equal parts of a line.
static bool cut_part(tw_leg *leg, const tw_bend *bend, tw_bend_piece piece, int part, int count,
                     double s_m) {
    tw_xy a = tw_bend_point(bend, bend->exit), b = tw_bend_end(bend);
    tw_section_reset(&leg->section);
    return piece == TW_TURN ? tw_leg_cut_arc(leg, bend, s_m)
                            : tw_leg_cut_line(leg, tw_xy_mix(a, b, (double)part / count),
                                              tw_xy_mix(a, b, (part + 1.0) / count), s_m);
}

// `memo` may be null.
static bool fly_by_cuts(tw_leg *leg, const tw_bend *bend, tw_bend_piece piece, tw_piece_memo *memo,
                        tw_passage *state) {
    const tw_section *section = &leg->section;
    tw_piece_memo made = {TW_FREE_TRANSIT, memo && transits_suffice(leg)};
    int count = piece == TW_TURN ? 1 : 1 + (int)(bend->line_m / LINE_PART_M);
    for (int i = 0; i < count; i++) {
        if (!cut_part(leg, bend, piece, i, count, state->s_m) ||
            !tw_heights_carry(section, 0, section->gates.count - 1, &leg->limits,
                              &state->heights)) {
            return false;
        }
        state->s_m = leg->wind ? section->gates.items[section->gates.count - 1].s_m
                               : state->s_m + length_of(bend, piece) / count;
        state->cost += tw_leg_surcharge(leg);
        note_section(leg, &made);
    }
    if (memo) {
        *memo = made;
    }
    return true;
}

static inline bool fly_piece(tw_leg *leg, const tw_bend *bend, tw_bend_piece piece,
                             tw_piece_memo *memo, tw_passage *state) {
    if (length_of(bend, piece) < TW_NO_LENGTH_M) {
        return true;
    }
    tw_piece_memo unkept, *found = memo ? memo : &unkept;
    if (!memo || !memo->known) {
        tw_transit_verdict verdict =
            find_transit(leg, bend, piece, tw_heights_span(&state->heights), &found->transit);
        if (verdict != TW_TRANSIT_OPEN) {
            return verdict == TW_TRANSIT_UNTOLD && fly_by_cuts(leg, bend, piece, memo, state);
        }
        found->known = true;
    }
    state->s_m += found->transit.run_m;
    return tw_heights_cross(&found->transit, false, &leg->limits, &state->heights);
}

bool tw_leg_fly_noting(tw_leg *leg, const tw_bend *bend, tw_piece_memo memos[2],
                       tw_passage *state) {
    if (!fly_piece(leg, bend, TW_TURN, memos ? &memos[TW_TURN] : NULL, state) ||
        !fly_piece(leg, bend, TW_LINE, memos ? &memos[TW_LINE] : NULL, state)) {
        return false;
    }
    state->cost +=
        tw_level_cost(&leg->cost, tw_bend_arc_m(bend) + bend->line_m, tw_leg_bend_run_m(leg, bend));
    return true;
}

bool tw_leg_fly(tw_leg *leg, const tw_bend *bends, size_t count, tw_passage *state) {
    for (size_t i = 0; i < count; i++) {
        if (!tw_leg_fly_noting(leg, &bends[i], NULL, state)) {
            return false;
        }
    }
    return true;
}

void tw_leg_fly_back(tw_leg *leg, const tw_bend *bend, tw_bend_piece piece, tw_piece_memo *memo,
                     tw_heights *heights) {
    if (length_of(bend, piece) < TW_NO_LENGTH_M || heights->count == 0) {
        return;
    }
    tw_transit_verdict verdict =
        memo->known ? TW_TRANSIT_OPEN
                    : find_transit(leg, bend, piece, TW_FREE_TRANSIT.entry, &memo->transit);
    if (verdict == TW_TRANSIT_OPEN) {
        memo->known = true;
        tw_heights_cross(&memo->transit, true, &leg->limits, heights);
    } else if (verdict == TW_TRANSIT_UNTOLD && cut_part(leg, bend, piece, 0, 1, 0)) {
        *memo = (tw_piece_memo){TW_FREE_TRANSIT, transits_suffice(leg)};
        note_section(leg, memo);
        tw_heights_carry(&leg->section, leg->section.gates.count - 1, 0, &leg->limits, heights);
    } else {
        heights->count = 0;
    }
}

bool tw_leg_arrives(const tw_leg *leg, const tw_passage *state) {
    return tw_heights_gap_m(&state->heights, leg->to.at.z) < TW_HEIGHT_ROUNDING_M;
}
