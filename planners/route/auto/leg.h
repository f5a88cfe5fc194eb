// One leg of a flight, from stop to stop, as the parts of the default planner share it.
#pragma once

#include "planners/route/heights.h"
#include "planners/route/planner.h"

// When the aircraft is at a distance along the leg: between `early` and `late` seconds per metre
// after `start_s`, give or take `slack_s`.
typedef struct {
    tw_range start_s;
    tw_range pace;
    double slack_s;
    // A multirotor that starts or ends the leg at rest loses `ramp_s` within `ramp_m` of that end.
    double ramp_m, ramp_s;
    bool starts_at_rest, ends_at_rest;
} tw_clock;

// How hard to try; see docs/planning.md.
typedef struct {
    double cells;      // of the guiding grid, from stop to stop
    double greed;      // weight on the search's estimate of what is left
    double least_gain; // share of the leg that a change must save to be tried
    int passes;        // of shortening
    // A track that costs more than `doubt` times its estimate is searched for again, in up to
    // `most_rounds` searches in all.
    double doubt;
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
    double arc_bow_m, line_bow_m, tolerance_m;
    bool from_is_tight, to_is_tight;

    tw_section section;
    uint64_t iterations;
    bool out_of_memory, stopped;
} tw_leg;

// A turn and the line after it. A corner has no radius, and so no length.
typedef struct {
    tw_xy centre;
    double radius_m;   // positive to the left
    tw_xy entry, exit; // unit directions
    double sweep;      // radians turned, which may be several circles
    double line_m;
} tw_bend;

// A ground track. The last bend has no line.
typedef struct {
    tw_bend *items;
    size_t count, capacity;
} tw_bends;

// Where an aircraft going `way` is on the bend's circle.
static inline tw_xy tw_bend_point(const tw_bend *bend, tw_xy way) {
    return tw_xy_sub(bend->centre, tw_xy_scale(tw_xy_left(way), bend->radius_m));
}

static inline tw_xy tw_bend_end(const tw_bend *bend) {
    return tw_xy_add(tw_bend_point(bend, bend->exit), tw_xy_scale(bend->exit, bend->line_m));
}

static inline double tw_bend_arc_m(const tw_bend *bend) {
    return fabs(bend->radius_m) * bend->sweep;
}

// A bend that begins at `at`, going `way`, and has not turned yet.
static inline tw_bend tw_bend_from(tw_xy at, tw_xy way, double radius_m) {
    return (tw_bend){.centre = tw_xy_add(at, tw_xy_scale(tw_xy_left(way), radius_m)),
                     .radius_m = radius_m,
                     .entry = way,
                     .exit = way};
}

// Sets the exit and the line of `bend` to the tangent that leads onto another circle, whose radius
// is signed in the same way. False if there is none.
static inline bool tw_bend_aim(tw_bend *bend, tw_xy centre, double radius_m) {
    tw_xy between = tw_xy_sub(centre, bend->centre);
    double offset_m = bend->radius_m - radius_m, squared = tw_xy_dot(between, between),
           room = squared - offset_m * offset_m;
    if (room < -1e-9 * squared || squared < 1e-12) {
        return false;
    }
    bend->line_m = sqrt(tw_max(room, 0));
    bend->exit = tw_xy_turned(between, (tw_xy){bend->line_m / squared, offset_m / squared});
    return true;
}

// Adds a bend that begins where the track ends, joining it to the last one where they are one.
bool tw_bends_append(tw_leg *leg, tw_bends *bends, tw_bend bend);
bool tw_bends_append_pieces(tw_leg *leg, tw_bends *bends, const tw_piece *pieces, size_t count);
bool tw_bends_insert(tw_leg *leg, tw_bends *bends, size_t index, tw_bend bend);
// The same track, flown the other way.
void tw_bends_reverse(tw_bends *bends);
// Gives the track its last bend, and turns the ends whose heading is free into corners.
bool tw_bends_close(tw_leg *leg, tw_bends *bends);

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

// These carry the state on, using the section as they go. False if no height gets through.
bool tw_leg_fly_arc(tw_leg *leg, const tw_bend *bend, tw_passage *state);
bool tw_leg_fly_line(tw_leg *leg, const tw_bend *bend, tw_passage *state);

// Counts a step of work. False once the planner must stop, for the watch or for lack of memory.
static inline bool tw_leg_goes_on(tw_leg *leg) {
    if (++leg->iterations % 256 == 0) {
        leg->stopped |= tw_should_stop(leg->problem->watch);
    }
    return !leg->stopped && !leg->out_of_memory && !leg->section.out_of_memory;
}
