// One leg of a flight, from stop to stop, as the parts of the default planner share it.
//
// Distances along a leg, `s_m`, are its run: how far the aircraft would cruise in still air in the
// same time. Without wind that is the distance over the ground. With wind, slopes against the air
// and times are both proportional to the run, so heights and clocks need to know nothing of wind.
#pragma once

#include "planners/route/auto/bends.h"
#include "planners/route/auto/leg_wind.h"
#include "planners/route/heights.h"
#include "planners/route/planner.h"

// When the aircraft is at a distance along the leg: it sets out at a time in `start_s`, takes a
// number of seconds in `pace` for each metre, and may be `slack_s` later still.
typedef struct {
    tw_range start_s;
    tw_range pace;
    double slack_s;
    // A multirotor loses `ramp_s` within `ramp_m` of each end, in speeding up and slowing down.
    double ramp_m, ramp_s;
} tw_clock;

// A turn or a line that is shorter than this is none.
#define TW_NO_LENGTH_M 1e-6

// By this time, only what is there for good is left.
#define TW_LONG_AFTER_S 1e9

// How hard to try; see docs/planning.md.
typedef struct {
    double cells;                 // of the guiding grid, from stop to stop
    double heuristic_weight;      // on the search's estimate of what is left
    double least_gain;            // share of the leg that a change must save to be tried
    int passes, annealing_passes; // of shortening
    // A track that costs more than `retry_ratio` times its estimate is searched for again, in up to
    // `most_rounds` searches in all.
    double retry_ratio;
    int most_rounds;
    int first_round; // those before it would add little to what the effort below has done
    // The thorough search runs on a track that costs more than `doubt_ratio` times its estimate.
    // For each step of the excess, it expands `work_per_step` labels.
    double doubt_ratio, work_per_step;
} tw_leg_effort;

typedef struct tw_leg_method tw_leg_method;

typedef struct {
    const tw_problem *problem;
    const tw_leg_method *method;
    tw_scene *scene;
    tw_arena *arena;
    tw_waypoint from, to;
    double radius_m;  // of its turns; 0 where it has corners
    bool tight_turns; // in a uniform wind, the thorough search turns as each course allows
    bool closely;     // the thorough search halves its finest bins, and gives up sooner
    tw_height_limits limits;
    tw_clock clock;
    bool hurried; // try only the cheapest searches
    bool timed;   // something moves, comes or goes, so the clock matters
    tw_leg_effort effort;
    tw_cost_model cost;
    tw_leg_wind *wind;       // null in still air
    const tw_bends *outline; // unless null, a track to start from, which is not yet closed
    double outline_estimate; // what the leg was expected to cost when that was drawn

    // What the searches have learnt.
    double estimate; // the guide's, of the cost; infinite if it has none
    bool searched_both_ways;
    bool shut_in; // the ground alone leaves no way from one of the stops

    // The search keeps this much further from the limits than it must, which lets it use longer
    // chords and coarser bounds. Beside a stop that has less room than that, it is exact.
    double arc_sagitta_m, line_sagitta_m, tolerance_m;
    bool from_is_tight, to_is_tight;

    bool in_open; // no zone or traffic is near what is being flown
    tw_section section;
    // Unless null, each cut adds the run (x) and the distance over the ground (y) at its end.
    tw_profile *stations;
    uint64_t iterations;
    bool out_of_memory, stopped;
} tw_leg;

// A leg whose clock does not matter can be searched from its goal, with the wind reversed.
void tw_leg_turn_round(tw_leg *leg);

// tw_bends_close, for the ends that the leg has.
bool tw_leg_close(tw_leg *leg, tw_bends *bends);

// Sets the allowances to the usual ones for the leg's band and vehicle, or to none at all.
void tw_leg_set_allowances(tw_leg *leg, bool exact);

// The band's height, or a fair figure in its place where there is no ceiling.
double tw_leg_band_m(const tw_leg *leg);

// Whether the leg crosses steep ground, in a band that is lower than a turn is wide. The band is
// then a ledge with no room to turn round, and the guide is far less to be trusted.
bool tw_leg_has_ledges(const tw_leg *leg);

// What the leg would cost if nothing were in its way, and neither of its ends had a heading.
double tw_leg_least_cost(const tw_leg *leg);

// The run of a straight stretch, or of an arc `length_m` long that has this chord.
static inline double tw_leg_run_m(const tw_leg *leg, tw_xy a, tw_xy b, double length_m) {
    double chord_m = leg->wind ? tw_xy_distance(a, b) : 0;
    return leg->wind && chord_m > 0
               ? length_m * tw_leg_wind_pace(leg->wind, tw_xy_mix(a, b, 0.5),
                                             tw_xy_scale(tw_xy_sub(b, a), 1 / chord_m))
               : length_m;
}

// The same for a bend, with its line.
double tw_leg_bend_run_m(const tw_leg *leg, const tw_bend *bend);

// The run and the level cost of bends, from the start of the first one's turn to the end of the
// last one's.
double tw_leg_bends_run_m(const tw_leg *leg, const tw_bend *bends, size_t count);
double tw_leg_bends_cost(const tw_leg *leg, const tw_bend *bends, size_t count);

// No track between two places, `distance_m` apart, has a lower level cost.
static inline double tw_leg_least_level_cost(const tw_leg *leg, tw_xy a, tw_xy b,
                                             double distance_m) {
    if (!leg->wind) {
        return distance_m;
    }
    return tw_level_cost(&leg->cost, distance_m,
                         tw_cost_follows_wind(&leg->cost)
                             ? distance_m * tw_leg_wind_least_pace(leg->wind)
                             : tw_leg_run_m(leg, a, b, distance_m));
}

// The cost of a profile over the leg's section, which was cut along `bends`, before surcharges.
double tw_leg_profile_cost(const tw_leg *leg, const tw_bend *bends, size_t count,
                           const tw_profile *profile);

// The straight stretch from `a`, which is `s_m` along the leg, to `b`. `length_m` is over the
// ground.
tw_chord tw_leg_chord(const tw_leg *leg, tw_xy a, tw_xy b, double s_m, double length_m);

// Whether no zone of any kind, and no traffic, comes within `reach_m` of a chord, at any height.
bool tw_leg_is_open(tw_leg *leg, tw_chord spot, double reach_m);

// The chords that stand for a bend's turn, and the one for a line, with the leg's allowances. Their
// runs are those in still air.
tw_even_chords tw_leg_arc_chords(const tw_leg *leg, const tw_bend *bend);
tw_even_chords tw_leg_line_chord(const tw_leg *leg, tw_xy a, tw_xy b, double length_m);

// These append to the leg's section, from `s_m` on. False if no height gets through.
bool tw_leg_cut_arc(tw_leg *leg, const tw_bend *bend, double s_m);
bool tw_leg_cut_line(tw_leg *leg, tw_xy a, tw_xy b, double s_m);
// Replaces the section with that of `count` bends; the last one's line is left out.
bool tw_leg_cut_bends(tw_leg *leg, const tw_bend *bends, size_t count, double s_m);

// What the leg's section costs beyond its length.
static inline double tw_leg_surcharge(const tw_leg *leg) {
    return !tw_cost_has_surcharges(&leg->cost) ? 0
                                               : tw_ground_surcharge(&leg->cost, &leg->section) +
                                                     tw_toll_surcharge(&leg->cost, &leg->section);
}

// An aircraft on its way along a track.
typedef struct {
    double s_m, cost;
    tw_heights heights;
} tw_passage;

// Carries the state through whole bends, using the section as it goes. False if no height gets
// through.
bool tw_leg_fly(tw_leg *leg, const tw_bend *bends, size_t count, tw_passage *state);

// What is remembered of a turn or a line, for as long as the leg's allowances stay the same.
// Nothing is, where the clock, a surcharge or a part of the band that is taken has a say.
typedef struct {
    tw_transit transit;
    bool known;
} tw_piece_memo;

typedef enum {
    TW_TURN,
    TW_LINE
} tw_bend_piece;

// As tw_leg_fly, for one bend. Unless they are null, it uses the memos of its turn and its line,
// and fills them in.
bool tw_leg_fly_noting(tw_leg *leg, const tw_bend *bend, tw_piece_memo memos[2], tw_passage *state);
// Carries heights from the end of a turn or a line to its start. The clock must not matter.
void tw_leg_fly_back(tw_leg *leg, const tw_bend *bend, tw_bend_piece piece, tw_piece_memo *memo,
                     tw_heights *heights);

// Whether the goal's height is among those reached.
bool tw_leg_arrives(const tw_leg *leg, const tw_passage *state);

static inline tw_passage tw_leg_departure(const tw_leg *leg) {
    return (tw_passage){.heights = tw_heights_of(leg->from.at.z, leg->from.at.z)};
}

// Counts a step of work. False once the planner must stop, for the monitor or for lack of memory.
static inline bool tw_leg_goes_on(tw_leg *leg) {
    if (++leg->iterations % 256 == 0) {
        leg->stopped |= tw_should_stop(leg->problem->monitor);
    }
    return !leg->stopped && !leg->out_of_memory && !leg->section.out_of_memory;
}
