// Leaving a plan part way, with the energy that is left by then.
#pragma once

#include "planners/landing/landing.h"

// A plan that ways are to branch from. Times are on its own clock.
typedef struct {
    const tw_plan *plan;
    const tw_flight *flight;
    tw_route_settings settings; // with no traffic
    tw_bounds region;
    tw_range cruise_s; // between its take-off and its landing
    double *used_wh;   // by each point; null if energy is not counted
    tw_arena *arena;
    tw_error *error;
} tw_trunk;

bool tw_trunk_of(const tw_plan *plan, const tw_flight *flight, const tw_route_settings *settings,
                 tw_bounds region, tw_arena *arena, tw_trunk *trunk, tw_error *error);

// The first moment from `t_s` on at which a way can branch off, or else the end of the cruise.
double tw_fork_s(const tw_trunk *trunk, double t_s);

// The flight as it stands at such a moment, for a tw_landing_search.
bool tw_fork_at(const tw_trunk *trunk, double t_s, tw_flight *rest);
