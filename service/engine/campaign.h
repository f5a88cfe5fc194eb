// Planning a job in rounds, for flights that land and go on: the sorties of a search, and the
// stages of a route that recharges. Each round keeps clear of the plans of those before it.
#pragma once

#include "service/engine/kind.h"

typedef struct {
    tw_run *run;
    // All the plans so far, as messages, as paths and as flights.
    struct {
        Talweg__V1__Plan **items;
        size_t count, capacity;
    } plans;
    struct {
        tw_plan *items;
        size_t count, capacity;
    } paths;
    struct {
        tw_flight *items;
        size_t count, capacity;
    } flights;
    tw_error *error;
} tw_campaign;

// A copy of the request with no flights yet. Null when memory runs out.
Talweg__V1__JobRequest *tw_request_with_room_for(const Talweg__V1__JobRequest *asked, size_t count,
                                                 tw_arena *arena);

// Plans some flights among the plans so far, and adds theirs to those if all have a route.
bool tw_plan_round(tw_campaign *work, const Talweg__V1__JobRequest *request);

// Makes all the rounds' plans and flights those of the run.
void tw_adopt_campaign(const tw_campaign *work);
