// Flies lines one after the other, following the terrain and leaving out what is blocked.
#pragma once

#include "planners/route/common/contour.h"
#include "planners/search/pattern.h"

typedef struct {
    const tw_problem *problem;
    const tw_search *search;
    tw_route *route;
    tw_waypoint at; // where the route ends so far
    double t_s;
    double flown_m;  // along the lines
    int failures;    // transits in a row that found no way
    tw_error *error; // set when a function here is false
} tw_sweep;

void tw_sweep_begin(tw_sweep *sweep, const tw_problem *problem, tw_route *route, tw_error *error);

// The line is in the scene's frame.
bool tw_sweep_line(tw_sweep *sweep, tw_search_line line);

// Flies on to a stop with the search's transit planner. `*outcome` tells whether it got there.
bool tw_sweep_transit(tw_sweep *sweep, const tw_waypoint *to, tw_outcome *outcome);
