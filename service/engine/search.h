// Job kind `search`: flights that cover an area, alone or in parts, and how much of it they see.
#pragma once

#include "planners/route/route.h"
#include "talweg/v1/job.pb-c.h"

enum {
    TW_MAX_SEARCH_FLIGHTS = 100
};

// A copy of the flight's `search`, with its `part` filled in. Null when memory runs out.
Talweg__V1__Search *tw_search_own_part(const Talweg__V1__JobRequest *request, size_t index,
                                       tw_arena *arena);

// Sets `plan->search`, measuring the coverage of `result`. Does nothing for other flights.
bool tw_search_report(const tw_flight *flight, const tw_route_result *result, tw_terrain *terrain,
                      tw_arena *arena, Talweg__V1__Plan *plan, tw_error *error);

// A copy of a committed flight's request whose search goes on from `plan` when it is replanned. It
// is `asked` itself if the plan lists no stretches to go on from, and null when memory runs out.
Talweg__V1__FlightRequest *tw_search_following(Talweg__V1__FlightRequest *asked,
                                               const Talweg__V1__Plan *plan, tw_arena *arena);
