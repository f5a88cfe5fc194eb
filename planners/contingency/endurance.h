// How long an aircraft with no route may hold, and where it goes then.
#pragma once

#include "planners/contingency/contingency.h"

typedef struct {
    const tw_flight *flight; // from tw_flight_resume; its energy must be counted
    const tw_route_settings *settings;
    tw_bounds region; // the airspace is complete here
    // The hold is given up unless it can last this long, until it is next looked at. With INFINITY
    // the aircraft lands at once.
    double notice_s;
} tw_endurance_request;

// Fits a contingency, found or not, to the battery. A hold is cut to the time for which a site
// stays within reach. If that is too short, the contingency becomes a landing at that site. With no
// site in reach of the reserve, a landing may use the reserve, and with none at all the hold
// stands.
bool tw_fit_to_battery(const tw_endurance_request *request, tw_arena *arena, tw_contingency *way,
                       tw_error *error);
