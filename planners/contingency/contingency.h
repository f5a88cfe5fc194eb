// What an aircraft in flight does when no route is left.
#pragma once

#include "planners/plan/splice.h"
#include "planners/route/route.h"

typedef struct {
    bool found;
    // Ends in a circle or hover that has passed the verifier, and is flyable throughout.
    tw_plan plan;
    // Unix seconds. Until `clear_s` the plan is on its way out, and breaks only the rules that the
    // aircraft could not help breaking. That is its departure if it breaks none.
    double clear_s;
    double hold_s;       // when the circle or hover begins
    bool crowds_traffic; // it begins too near to another flight
    tw_margins margins;
    // For the operator: which limits on height had to be given up to find a way. Null if none.
    const char *eased_limits;
    bool low_on_energy;  // the battery allows no more holding
    double landing_wh;   // what the way to the site takes
    const char *site_id; // where the plan lands in place of holding; else null
} tw_contingency;

// Everywhere that a contingency from this place may go. The airspace must be complete inside it.
tw_bounds tw_contingency_region(const tw_vehicle *vehicle, tw_geo place);

// Holds where the aircraft is if that is safe. If traffic is in the way it evades, and otherwise it
// holds at the place that gets it into clear air soonest. `flight` is from tw_flight_resume, for
// the same `aircraft`.
bool tw_plan_contingency(const tw_flight *flight, const tw_motion *aircraft,
                         const tw_route_settings *settings, tw_arena *arena,
                         tw_contingency *contingency, tw_error *error);
