// Checking a flight's `search`, and turning it into the planner's options.
#pragma once

#include "planners/search/search.h"
#include "talweg/v1/job.pb-c.h"

enum {
    TW_MAX_SEARCH_POINTS = 1000, // in all rings of an area, or in a path
    TW_MAX_SEARCH_STRETCHES = 50000
};

// The flight's `search` is not null. Fields are named from there down.
bool tw_search_validate(const Talweg__V1__JobRequest *request,
                        const Talweg__V1__FlightRequest *flight, tw_error *error);

// All but the transit planner, for a search that is valid.
bool tw_search_from_proto(const Talweg__V1__Search *message, tw_geo approach, tw_arena *arena,
                          tw_search *search, tw_error *error);
