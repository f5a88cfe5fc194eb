// Job kind `search`: flights that cover an area, alone or in parts, and how much of it they see.
#pragma once

#include "planners/route/route.h"
#include "talweg/v1/job.pb-c.h"

enum {
    TW_MAX_SEARCH_FLIGHTS = 100,
    TW_MAX_SEARCH_POINTS = 1000 // in all rings of an area
};

// Sets `plan->search`, measuring the coverage of `result`. Does nothing for other flights.
bool tw_search_report(const tw_flight *flight, const tw_route_result *result, tw_terrain *terrain,
                      tw_arena *arena, Talweg__V1__Plan *plan, tw_error *error);
