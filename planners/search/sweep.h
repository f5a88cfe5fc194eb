// Flies lines one after the other, following the terrain and leaving out what is blocked.
#pragma once

#include "planners/route/common/contour.h"
#include "planners/search/lines.h"
#include "planners/search/search.h"

typedef struct {
    const tw_problem *problem;
    const tw_search *search;
    tw_route *route;
    tw_waypoint at; // where the route ends so far
    double t_s;
    double route_m;             // flown so far, with the lead-in
    double flown_m;             // of that, along the lines
    tw_search_summary *summary; // which gets the stretches, and how far they leave their height
    int failures;               // transits in a row that found no way
    // Estimates of energy: what may be used by the goal, or infinity; what is used so far; the most
    // that a stretch and the way home from it came to; and that for the first which did not fit.
    double budget_wh, used_wh, pledged_wh, refused_wh;
    bool turned_back; // for lack of energy, so all further lines are postponed
    tw_error *error;  // set when a function here is false
} tw_sweep;

void tw_sweep_begin(tw_sweep *sweep, const tw_problem *problem, double budget_wh,
                    tw_search_summary *summary, tw_route *route, tw_error *error);

// The line is in the scene's frame.
bool tw_sweep_line(tw_sweep *sweep, const tw_search_line *line);

// Flies a segment in place of a line, if all of it is clear.
bool tw_sweep_segment(tw_sweep *sweep, const tw_search_line *line, const tw_segment *segment,
                      double wanted_z);

// Lists a line that is not flown.
bool tw_sweep_leave_out(tw_sweep *sweep, tw_xy from, tw_xy to, tw_stretch_state state);

// Flies on to a stop with the search's transit planner. `*outcome` tells whether it got there.
bool tw_sweep_transit(tw_sweep *sweep, const tw_waypoint *to, tw_outcome *outcome);
