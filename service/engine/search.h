// Job kind `search`: from the request to flights that cover an area, and how well they do.
#pragma once

#include "planners/route/route.h"
#include "talweg/v1/job.pb-c.h"

// Checks each flight's `search`. The rest of the flights must be valid already. A search has no
// via points, and may have a goal to fly to afterwards.
bool tw_search_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// Makes flight `index` of a valid request fly its part of the area. Call it after
// tw_planner_choose: that planner then finds the ways between the pattern's lines. To replan,
// change the start and the departure, and pass the old plan as `previous`.
bool tw_search_apply(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena,
                     tw_flight *flight, tw_error *error);

// Sets `plan->search`, measuring the coverage of `result`. Does nothing for other flights.
bool tw_search_report(const tw_flight *flight, const tw_route_result *result, tw_terrain *terrain,
                      tw_arena *arena, Talweg__V1__Plan *plan, tw_error *error);

// The share of all its areas that a search job's plans cover.
double tw_search_job_coverage(const Talweg__V1__Job *job);
