// The planners that a request can name: their options in, their reports out.
#pragma once

#include "planners/route/planner.h"
#include "talweg/v1/job.pb-c.h"

// Refuses an unknown planner, an option that is out of range or belongs to another planner, and a
// vehicle that the planner cannot serve. The flights' vehicles must be valid already.
bool tw_planner_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// Sets the flight's `planner` and `planner_options` from a valid request.
bool tw_planner_choose(const Talweg__V1__JobRequest *request, tw_arena *arena, tw_flight *flight,
                       tw_error *error);

// The name of a planner that a request can choose; `auto` for any other.
Talweg__V1__PlannerName tw_planner_name(const tw_planner *planner);

// What the flight's planner did. Null when memory runs out.
Talweg__V1__PlannerReport *tw_planner_report(const tw_flight *flight, const tw_route_stats *stats,
                                             tw_arena *arena);
