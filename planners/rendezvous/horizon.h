// One horizon of one follower, as a MILP.
#pragma once

#include "planners/rendezvous/formation.h"

// Both manoeuvres start at the pursuer's last state and fill the horizon. Neither need be flyable.
typedef struct {
    const tw_horizon_states *aim; // what it is drawn towards
    // A guess at the answer. Polygons are turned to fit closely here, the ground is read under it,
    // and the search tries its side of each hazard first.
    const tw_horizon_states *seed;
    double pull; // seconds of cost for each second of flight between a state and its aim
    double margin_m;
    // The steps at which it may reach the slot; none if `first_arrival` is the greater.
    size_t first_arrival, last_arrival;
    bool may_arrive_later;
    bool holding; // it only follows its aim, in velocity too
} tw_horizon;

// `manoeuvre->steps` is 0 if no solution was found. A solution still needs checking, since the
// ground and the hazards were taken near the seed.
bool tw_solve_horizon(const tw_formation *formation, const tw_pursuer *pursuer,
                      const tw_horizon *horizon, tw_horizon_states *manoeuvre, tw_error *error);
