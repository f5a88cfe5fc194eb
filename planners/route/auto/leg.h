// One leg of a flight, from stop to stop, as the parts of the default planner share it.
#pragma once

#include "planners/route/auto/bends.h"
#include "planners/route/heights.h"
#include "planners/route/planner.h"

// When the aircraft is at a distance along the leg: between `early` and `late` seconds per metre
// after `start_s`, give or take `slack_s`.
typedef struct {
    tw_range start_s;
    tw_range pace;
    double slack_s;
    // A multirotor loses `ramp_s` within `ramp_m` of each end, in speeding up and slowing down.
    double ramp_m, ramp_s;
} tw_clock;

// How hard to try; see docs/planning.md.
typedef struct {
    double cells;            // of the guiding grid, from stop to stop
    double heuristic_weight; // weight on the search's estimate of what is left
    double least_gain;       // share of the leg that a change must save to be tried
    int passes;              // of shortening
    // A track that costs more than `retry_ratio` times its estimate is searched for again, in up to
    // `most_rounds` searches in all.
    double retry_ratio;
    int most_rounds;
} tw_leg_effort;

typedef struct {
    const tw_problem *problem;
    tw_scene *scene;
    tw_arena *arena;
    tw_waypoint from, to;
    double radius_m; // 0 for a multirotor
    tw_height_limits limits;
    tw_clock clock;
    bool hurried; // try only the cheapest searches
    bool timed;   // something moves, comes or goes, so the clock matters
    tw_leg_effort effort;
    // A metre over ground at height h costs level_cost + height_cost * h.
    double level_cost, height_cost;

    // What the search gives away for speed. Beside a stop that has less room, it gives nothing.
    double arc_sagitta_m, line_sagitta_m, tolerance_m;
    bool from_is_tight, to_is_tight;

    tw_section section;
    uint64_t iterations;
    bool out_of_memory, stopped;
} tw_leg;

// tw_bends_close, for the ends that the leg has.
bool tw_leg_close(tw_leg *leg, tw_bends *bends);

// Sets the allowances to the usual ones for the leg's band and vehicle, or to none at all.
void tw_leg_set_allowances(tw_leg *leg, bool exact);

// The band's height, or a fair figure in its place where there is no ceiling.
double tw_leg_band_m(const tw_leg *leg);

static inline double tw_leg_cost_per_m(const tw_leg *leg, double ground_m) {
    return leg->level_cost + leg->height_cost * tw_max(ground_m, 0);
}

// The straight stretch from `a`, which is `s_m` along the leg, to `b`.
tw_chord tw_leg_chord(const tw_leg *leg, tw_xy a, tw_xy b, double s_m, double length_m);

// Whether no zone or traffic comes within `reach_m` of a chord, at any height.
bool tw_leg_is_open(tw_leg *leg, tw_chord spot, double reach_m);

// These append to the leg's section, from `s_m` on. False if no height gets through.
bool tw_leg_cut_arc(tw_leg *leg, const tw_bend *bend, double s_m);
bool tw_leg_cut_line(tw_leg *leg, tw_xy a, tw_xy b, double s_m);
// Replaces the section with that of `count` bends; the last one's line is left out.
bool tw_leg_cut_bends(tw_leg *leg, const tw_bend *bends, size_t count, double s_m);

// What the leg's section costs beyond its length, for flying over high ground.
double tw_leg_surcharge(const tw_leg *leg);

// An aircraft on its way along a track.
typedef struct {
    double s_m, cost;
    tw_heights heights;
} tw_passage;

// Carries the state through whole bends, using the section as it goes. False if no height gets
// through.
bool tw_leg_fly(tw_leg *leg, const tw_bend *bends, size_t count, tw_passage *state);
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
