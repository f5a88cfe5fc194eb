// The nearest places where an aircraft could hold, found by sweeping outwards in every direction.
// The way there is not checked: a route planner finds it.
#pragma once

#include "planners/plan/splice.h"
#include "planners/route/flight.h"

// No refuge lies further away.
#define TW_REFUGE_REACH_M 60000.0

enum {
    TW_MAX_REFUGES = 6
};

typedef struct {
    tw_stop stop;
    double exit_s; // an estimate of how long it takes to reach clear air on the way
} tw_refuge;

typedef struct {
    tw_refuge items[TW_MAX_REFUGES]; // by `exit_s`
    size_t count;
} tw_refuges;

bool tw_find_refuges(const tw_vehicle *vehicle, const tw_motion *aircraft,
                     const tw_airspace *airspace, const tw_rules *rules, const tw_arena *arena,
                     tw_refuges *refuges, tw_error *error);
