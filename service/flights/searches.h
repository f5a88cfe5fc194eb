// The searches of a replan, among the flights that their answers turn out to meet.
#pragma once

#include "planners/contingency/contingency.h"
#include "planners/landing/guarantee.h"
#include "service/flights/outlook.h"

typedef struct {
    tw_outlook *outlook;
    tw_right_of_way right_of_way;
    double limit_s;             // on the time that the search takes
    tw_route_settings settings; // set by the search: what its answer was verified against
    double notice_s;            // of a contingency, as in a tw_endurance_request
    bool has_room;              // set with a route that has all of the room to react
    tw_guarantee guarantee;     // set with a route whose flight asks for escapes
} tw_replan_search;

// A route for the rest of the flight. If the planner itself fails, there is no route, `*failed` is
// set and `error` says why.
bool tw_search_route(tw_replan_search *search, tw_route_result *found, bool *failed,
                     tw_error *error);

// A hold and a way to it, or a landing once the battery allows no hold. None is found if the
// planner itself fails.
bool tw_search_contingency(tw_replan_search *search, tw_contingency *way, tw_error *error);
