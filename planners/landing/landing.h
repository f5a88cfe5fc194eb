// The way from the air to a landing site.
#pragma once

#include "planners/route/route.h"

typedef struct {
    const tw_site *site; // null if none can be reached
    tw_plan plan;
    tw_margins margins;
    double energy_wh; // 0 if the vehicle's energy is not counted
    // Without a site: why the most promising one cannot be reached.
    tw_outcome outcome;
} tw_landing;

// Where an aircraft is looking for a site from, and within what.
typedef struct {
    const tw_flight *rest; // from tw_flight_resume; only its vehicle and its start are read
    const tw_route_settings *settings;
    tw_bounds region; // the airspace is complete here, so the way stays inside
    bool thorough;    // more sites are tried, and no search is given up for taking long
} tw_landing_search;

// The region for the landings of a flight. It holds every site within 30 km of where that may go.
tw_bounds tw_landing_region(const tw_flight *flight);

static inline bool tw_site_suits(const tw_site *site, const tw_vehicle *vehicle) {
    return !site->hover_only || tw_has_rotors(vehicle);
}

// The stop, low in the band, from which a vehicle lands at a site. A runway is used into the wind.
tw_stop tw_stop_over_site(const tw_site *site, const tw_vehicle *vehicle, const tw_rules *rules,
                          tw_xy wind_mps);

// A verified plan that ends on the ground at a site and keeps the reserve. Sites are tried from the
// cheapest in a straight line, for as long as one may still beat the best so far. The settings'
// traffic is kept clear of.
bool tw_plan_landing(const tw_landing_search *search, tw_arena *arena, tw_landing *landing,
                     tw_error *error);

// The same to one stop, with or without a landing under it. `landing->site` stays null.
bool tw_plan_way_to(const tw_landing_search *search, const tw_stop *goal, bool land,
                    tw_arena *arena, tw_landing *landing, tw_error *error);
