// A seeded simulation of delivery aircraft that share depots, some of which misbehave. It drives
// the real state machine, replanner and planners with no clock and no database, and judges the
// result on the aircraft's true positions alone.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "planners/base/error.h"

// Ways in which an aircraft that has obeyed so far may suddenly stop doing so.
typedef enum {
    TURNS_HOME,
    LEAVES_OUT_OF_TURN,

    SURPRISES
} surprise;

extern const char *const SURPRISE_NAMES[SURPRISES];

typedef struct {
    uint64_t seed;
    size_t aircraft; // ten share each depot
    bool slow_depot; // instead, all are multirotors that share one pad and fly 10% slow
    // Instead of a fifth that misbehave in any way, half of the aircraft turn for home on every
    // trip.
    bool homing;
    bool no_room; // routes leave no room to react
    // Each second, every surprise that would end in a near miss if nobody reacted is played out in
    // a copy of the world. The hour itself goes on as if it had not happened.
    bool surprises;
    double duration_s;
    bool unsupervised; // reports never reach the service, which shows that the judge can fail
    size_t traced[2];  // these aircraft, counted from 1, have their story told on standard error
    bool verbose;      // tells of each violation on standard error
} depot_setup;

typedef struct {
    size_t played, close_passes, near_misses;
    double closest_share;
} surprise_results;

typedef struct {
    size_t trips, reports, revisions;
    double airborne_s;
    double ground_delay_s; // the mean time from the departure that was asked for to the lift-off
    // Pairs of an obedient aircraft and one that had been reporting from the air for 5 s: the least
    // distance, as a share of the minima, and how often a pair came within half of them.
    double closest_share;
    size_t near_misses;
    size_t close_passes; // the same for two thirds of the minima
    // Waits in the air of 10 s or more, and those of them that no aircraft in the air explains.
    size_t waits, waits_for_ground;
    double longest_wait_s;
    // Of aircraft that fly 10% slow: the most revisions that the lag caused in any one minute, and
    // the revisions of any cause for each minute in the air.
    size_t most_lag_revisions;
    double slow_revisions_per_min;
    size_t planner_failures;
    surprise_results surprises[SURPRISES];
} depot_results;

bool simulate_depots(const depot_setup *setup, depot_results *results, tw_error *error);
