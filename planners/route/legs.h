// What every planner does between one leg and the next: it arrives, and may have to wait.
#pragma once

#include "planners/route/planner.h"

// `stop` as the track arrived at it. On wings, that fixes the place and the heading.
tw_waypoint tw_arrival(const tw_track *track, const tw_waypoint *stop);

// A wait of at least `duration_s` at `stop`, on its heading, that is clear when it begins at any
// time in `begin_s`. False if the vehicle knows no such way.
bool tw_find_wait(const tw_problem *problem, const tw_waypoint *stop, tw_range begin_s,
                  double duration_s, tw_segment *wait);

// Whether an aircraft that comes to `stop` at `t_s` could stay for its dwell, if it has one.
bool tw_can_dwell(const tw_problem *problem, const tw_waypoint *stop, double t_s);

// Turns a planner's track, with the problem's leads, into timed points in the problem's scratch.
// The times count from 0 where the lead-in begins.
bool tw_fly_track(const tw_problem *problem, const tw_track *track, double spacing_m,
                  tw_trajectory *trajectory, tw_error *error);
// The same, and unless `pitch` is null, a wing's changes of slope are rounded.
bool tw_fly_rounded(const tw_problem *problem, const tw_track *track, double spacing_m,
                    tw_pitch *pitch, tw_trajectory *trajectory, tw_error *error);

// Whether those points, at their true times, keep clear of all that moves, comes or goes. Planners
// only estimate the times while they search.
bool tw_flown_clear(const tw_problem *problem, const tw_trajectory *trajectory);
