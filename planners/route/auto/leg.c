#include "planners/route/auto/method.h"

// Stands for the band's height where there is no ceiling, or a very high one.
static const double TALLEST_BAND_M = 500;
static const double EXACT_TOLERANCE_M = 0.03;
// The allowances for chords and for rough ground, as shares of the band's height.
static const double SAGITTA_SHARE = 0.008, TOLERANCE_SHARE = 0.006, MOST_SAGITTA_M = 1.5;

// The clock's slack builds up over this distance.
static const double SLACK_RUN_M = 100;
// In wind, the run of a turn is summed in steps of this angle, and in a forecast that of a line in
// steps of this length.
static const double WIND_STEP_RAD = 0.4, WIND_STEP_M = 200;

// Ground is steep if it has this slope across a turn, at one of so many places along the leg.
static const double STEEP = 0.2;
enum {
    SLOPE_SAMPLES = 32
};

double tw_leg_band_m(const tw_leg *leg) {
    return tw_min(leg->limits.agl.high - leg->limits.agl.low, TALLEST_BAND_M);
}

bool tw_leg_has_ledges(const tw_leg *leg) {
    for (int i = 0; i <= SLOPE_SAMPLES && tw_leg_band_m(leg) < 2 * leg->radius_m; i++) {
        tw_xy place = tw_xyz_flat(tw_xyz_mix(leg->from.at, leg->to.at, (double)i / SLOPE_SAMPLES));
        tw_lanes round = tw_scene_ground_round(leg->scene, place, (tw_xy){leg->radius_m, 0});
        if (tw_xy_length((tw_xy){round[0] - round[2], round[1] - round[3]}) >
            STEEP * 2 * leg->radius_m) {
            return true;
        }
    }
    return false;
}

double tw_leg_least_cost(const tw_leg *leg) {
    tw_xy from = tw_xyz_flat(leg->from.at), to = tw_xyz_flat(leg->to.at);
    double rise_m = leg->to.at.z - leg->from.at.z;
    double climb_m = tw_max(rise_m / leg->limits.climb, -rise_m / leg->limits.descent);
    double level = tw_leg_least_level_cost(leg, from, to, tw_xy_distance(from, to));
    return tw_sloping_cost(&leg->cost, tw_max(level, climb_m), rise_m);
}

static bool is_tight(tw_leg *leg, tw_xyz at, double s_m) {
    tw_chord spot = tw_leg_chord(leg, tw_xyz_flat(at), tw_xyz_flat(at), s_m, 1);
    spot.sagitta_m = 3 * tw_max(leg->arc_sagitta_m, leg->line_sagitta_m);
    tw_heights heights = tw_heights_of(at.z - 3 * leg->tolerance_m, at.z + 3 * leg->tolerance_m),
               wanted = heights;
    tw_section_reset(&leg->section);
    return !tw_scene_cut(leg->scene, &spot, &leg->section) ||
           !tw_heights_carry(&leg->section, 0, leg->section.gates.count - 1,
                             &(tw_height_limits){.agl = leg->limits.agl}, &heights) ||
           heights.items[0].low > wanted.items[0].low ||
           heights.items[0].high < wanted.items[0].high;
}

void tw_leg_set_allowances(tw_leg *leg, bool exact) {
    double band_m = tw_leg_band_m(leg);
    leg->arc_sagitta_m = exact
                             ? TW_CHORD_SAGITTA_M
                             : tw_clamp(SAGITTA_SHARE * band_m, TW_CHORD_SAGITTA_M, MOST_SAGITTA_M);
    leg->tolerance_m =
        exact ? EXACT_TOLERANCE_M : tw_max(TOLERANCE_SHARE * band_m, EXACT_TOLERANCE_M);
    leg->line_sagitta_m = exact ? 0 : leg->method->side_room_m;
    leg->from_is_tight = leg->to_is_tight = false;
    if (!exact) {
        leg->from_is_tight = is_tight(leg, leg->from.at, 0);
        leg->to_is_tight = is_tight(leg, leg->to.at, tw_xyz_distance(leg->from.at, leg->to.at));
    }
}

static bool beside_tight_stop(const tw_leg *leg, tw_xy a, tw_xy b, double reach_m) {
    tw_xy from = tw_xyz_flat(leg->from.at), to = tw_xyz_flat(leg->to.at);
    reach_m += 3 * (leg->tolerance_m + leg->arc_sagitta_m) /
               tw_min(tw_min(leg->limits.climb, leg->limits.descent), 0.5);
    return (leg->from_is_tight && tw_xy_distance(from, tw_xy_nearest(from, a, b)) < reach_m) ||
           (leg->to_is_tight && tw_xy_distance(to, tw_xy_nearest(to, a, b)) < reach_m);
}

static tw_range time_at(const tw_leg *leg, tw_xy place, double s_m) {
    const tw_clock *clock = &leg->clock;
    double slack_s = clock->slack_s * tw_min(s_m / SLACK_RUN_M, 1);
    tw_range time_s = {clock->start_s.low + s_m * clock->pace.low,
                       clock->start_s.high + s_m * clock->pace.high + slack_s};
    if (clock->ramp_m > 0) {
        time_s.low += clock->ramp_s * tw_min(s_m / clock->ramp_m, 1);
        time_s.high += clock->ramp_s;
        time_s.high +=
            clock->ramp_s *
            tw_max(1 - tw_xy_distance(place, tw_xyz_flat(leg->to.at)) / clock->ramp_m, 0);
    }
    return time_s;
}

tw_chord tw_leg_chord(const tw_leg *leg, tw_xy a, tw_xy b, double s_m, double length_m) {
    tw_chord chord = {a,
                      b,
                      s_m,
                      s_m + tw_max(tw_leg_run_m(leg, a, b, length_m), TW_NO_LENGTH_M),
                      leg->clock.start_s,
                      leg->clock.start_s,
                      leg->line_sagitta_m,
                      leg->tolerance_m,
                      false};
    if (leg->timed) {
        chord.a_time_s = time_at(leg, a, chord.from_m);
        chord.b_time_s = time_at(leg, b, chord.to_m);
    }
    return chord;
}

bool tw_leg_is_open(tw_leg *leg, tw_chord spot, double reach_m) {
    tw_section *section = &leg->section;
    size_t blocks = section->blocks.count, tolls = section->tolls.count;
    spot.sagitta_m += reach_m;
    bool open = tw_scene_cut_blocks(leg->scene, &spot, section) &&
                section->blocks.count == blocks && section->tolls.count == tolls;
    section->blocks.count = blocks;
    section->tolls.count = tolls;
    return open;
}

// Gates must be in order, whatever rounding did to the distances.
static double section_end_m(const tw_leg *leg, double s_m) {
    return leg->section.gates.count ? leg->section.gates.items[leg->section.gates.count - 1].s_m
                                    : s_m;
}

// Appends a chord that stands for `length_m` over the ground.
static inline bool cut(tw_leg *leg, const tw_chord *chord, double length_m) {
    tw_profile *stations = leg->stations;
    if (stations) {
        tw_xy station = {chord->to_m, stations->items[stations->count - 1].y + length_m};
        leg->section.out_of_memory |= !TW_PUSH(leg->arena, stations, station);
    }
    return (!leg->wind || tw_leg_wind_allows(leg->wind, tw_xy_mix(chord->a, chord->b, 0.5))) &&
           tw_scene_cut(leg->scene, chord, &leg->section);
}

tw_even_chords tw_leg_arc_chords(const tw_leg *leg, const tw_bend *bend) {
    double radius_m = fabs(bend->radius_m);
    bool exact = (leg->from_is_tight || leg->to_is_tight) &&
                 beside_tight_stop(leg, bend->centre, bend->centre, radius_m);
    double widest =
        tw_min(sqrt(8 * (exact ? TW_CHORD_SAGITTA_M : leg->arc_sagitta_m) / radius_m), M_PI_4);
    int count = 1 + (int)(bend->sweep / widest);
    double turn = bend->sweep / count;
    tw_even_chords chords = {.from = tw_bend_point(bend, bend->entry),
                             .turn = tw_xy_unit(copysign(turn, bend->radius_m)),
                             .count = count,
                             .run_m = radius_m * turn,
                             .sagitta_m = radius_m * turn * turn / 8,
                             .tolerance_m = exact ? EXACT_TOLERANCE_M : leg->tolerance_m};
    chords.step =
        tw_xy_sub(tw_bend_point(bend, tw_xy_turned(bend->entry, chords.turn)), chords.from);
    return chords;
}

tw_even_chords tw_leg_line_chord(const tw_leg *leg, tw_xy a, tw_xy b, double length_m) {
    bool exact = (leg->from_is_tight || leg->to_is_tight) && beside_tight_stop(leg, a, b, 0);
    return (tw_even_chords){a,
                            tw_xy_sub(b, a),
                            {1, 0},
                            1,
                            length_m,
                            exact ? 0 : leg->line_sagitta_m,
                            exact ? EXACT_TOLERANCE_M : leg->tolerance_m};
}

bool tw_leg_cut_arc(tw_leg *leg, const tw_bend *bend, double s_m) {
    if (tw_bend_arc_m(bend) < TW_NO_LENGTH_M) {
        return true;
    }
    tw_even_chords chords = tw_leg_arc_chords(leg, bend);
    tw_xy way = bend->entry;
    bool in_open = chords.count > 2 && !leg->timed &&
                   tw_leg_is_open(leg, tw_leg_chord(leg, bend->centre, bend->centre, s_m, 0),
                                  fabs(bend->radius_m) + leg->arc_sagitta_m);
    for (int i = 0; i < chords.count; i++) {
        tw_xy next = tw_xy_turned(way, chords.turn);
        tw_chord chord = tw_leg_chord(leg, tw_bend_point(bend, way), tw_bend_point(bend, next),
                                      section_end_m(leg, s_m), chords.run_m);
        chord.sagitta_m = chords.sagitta_m;
        chord.in_open = in_open;
        chord.tolerance_m = chords.tolerance_m;
        if (!cut(leg, &chord, chords.run_m)) {
            return false;
        }
        way = next;
    }
    return true;
}

static bool cut_chord(tw_leg *leg, tw_xy a, tw_xy b, double s_m) {
    tw_chord chord = tw_leg_chord(leg, a, b, section_end_m(leg, s_m), tw_xy_distance(a, b));
    tw_even_chords allowed = tw_leg_line_chord(leg, a, b, 0);
    chord.sagitta_m = allowed.sagitta_m;
    chord.tolerance_m = allowed.tolerance_m;
    return cut(leg, &chord, leg->stations ? tw_xy_distance(a, b) : 0);
}

static int wind_steps(const tw_leg *leg, double length_m) {
    return leg->wind->nodes ? 1 + (int)(length_m / tw_max(WIND_STEP_M, leg->wind->cell_m / 2)) : 1;
}

static bool cut_straight(tw_leg *leg, tw_xy a, tw_xy b, double s_m) {
    int steps = leg->wind ? wind_steps(leg, tw_xy_distance(a, b)) : 1;
    tw_xy from = a;
    for (int i = 1; i < steps; i++) {
        tw_xy to = tw_xy_mix(a, b, (double)i / steps);
        if (!cut_chord(leg, from, to, s_m)) {
            return false;
        }
        from = to;
    }
    return cut_chord(leg, from, b, s_m);
}

bool tw_leg_cut_line(tw_leg *leg, tw_xy a, tw_xy b, double s_m) {
    const tw_clock *clock = &leg->clock;
    double length_m = tw_xy_distance(a, b);
    if (!leg->timed || length_m <= 3 * clock->ramp_m || clock->ramp_m == 0) {
        return cut_straight(leg, a, b, s_m);
    }
    // The clock is least sure on the ramps, which must not blur the rest of a long line.
    tw_xy after = tw_xy_mix(a, b, clock->ramp_m / length_m),
          before = tw_xy_mix(b, a, clock->ramp_m / length_m);
    bool first = s_m < clock->ramp_m,
         last = tw_xy_distance(b, tw_xyz_flat(leg->to.at)) < clock->ramp_m;
    return (!first || cut_straight(leg, a, after, s_m)) &&
           cut_straight(leg, first ? after : a, last ? before : b, s_m) &&
           (!last || cut_straight(leg, before, b, s_m));
}

bool tw_leg_cut_bends(tw_leg *leg, const tw_bend *bends, size_t count, double s_m) {
    tw_section_reset(&leg->section);
    for (size_t i = 0; i < count; i++) {
        const tw_bend *bend = &bends[i];
        if (!tw_leg_cut_arc(leg, bend, s_m) ||
            (i + 1 < count && !tw_leg_cut_line(leg, tw_bend_point(bend, bend->exit),
                                               tw_bend_end(bend), section_end_m(leg, s_m)))) {
            return false;
        }
    }
    return true;
}

double tw_leg_bend_run_m(const tw_leg *leg, const tw_bend *bend) {
    double arc_m = tw_bend_arc_m(bend), run_m = 0;
    if (!leg->wind) {
        return arc_m + bend->line_m;
    }
    int steps = arc_m > 0 ? 1 + (int)(bend->sweep / WIND_STEP_RAD) : 0;
    if (steps) {
        tw_xy half = tw_xy_unit(copysign(bend->sweep / steps / 2, bend->radius_m)),
              way = bend->entry;
        for (int i = 0; i < steps; i++) {
            way = tw_xy_turned(way, half);
            run_m += arc_m / steps * tw_leg_wind_pace(leg->wind, tw_bend_point(bend, way), way);
            way = tw_xy_turned(way, half);
        }
    }
    tw_xy from = tw_bend_point(bend, bend->exit), to = tw_bend_end(bend);
    steps = bend->line_m > 0 ? wind_steps(leg, bend->line_m) : 0;
    for (int i = 0; i < steps; i++) {
        run_m += bend->line_m / steps *
                 tw_leg_wind_pace(leg->wind, tw_xy_mix(from, to, (i + 0.5) / steps), bend->exit);
    }
    return run_m;
}

double tw_leg_bends_run_m(const tw_leg *leg, const tw_bend *bends, size_t count) {
    if (!leg->wind) {
        return tw_bends_length_m(bends, count);
    }
    tw_bend last = bends[count - 1];
    last.line_m = 0;
    double run_m = tw_leg_bend_run_m(leg, &last);
    for (size_t i = 0; i + 1 < count; i++) {
        run_m += tw_leg_bend_run_m(leg, &bends[i]);
    }
    return run_m;
}

double tw_leg_bends_cost(const tw_leg *leg, const tw_bend *bends, size_t count) {
    double length_m = tw_bends_length_m(bends, count);
    return tw_level_cost(&leg->cost, length_m,
                         leg->wind ? tw_leg_bends_run_m(leg, bends, count) : length_m);
}

double tw_leg_profile_cost(const tw_leg *leg, const tw_bend *bends, size_t count,
                           const tw_profile *profile) {
    double cost = 0;
    for (size_t i = 1; i < profile->count; i++) {
        tw_xy step = tw_xy_sub(profile->items[i], profile->items[i - 1]);
        cost += tw_sloping_cost(&leg->cost, step.x, step.y);
    }
    if (!leg->wind) {
        return cost;
    }
    // The profile lies over the run, which need not be what the level track costs.
    return cost - (profile->items[profile->count - 1].x - profile->items->x) +
           tw_leg_bends_cost(leg, bends, count);
}

bool tw_leg_close(tw_leg *leg, tw_bends *bends) {
    leg->out_of_memory =
        leg->out_of_memory ||
        !tw_bends_close(bends, leg->arena, leg->radius_m, !leg->from.has_yaw, !leg->to.has_yaw);
    return !leg->out_of_memory;
}

void tw_leg_turn_round(tw_leg *leg) {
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
