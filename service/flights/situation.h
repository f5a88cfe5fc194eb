// Where a flight stands at the moment when a new plan could take over, and what lies round it.
#pragma once

#include "planners/plan/splice.h"
#include "planners/route/route.h"
#include "service/airspace/snapshot.h"
#include "service/flights/revise.h"

typedef struct {
    const tw_reviser *reviser;
    const tw_flight_row *row;
    const Talweg__V1__JobRequest *request;
    tw_flight flight; // as it was asked for
    tw_flight rest;   // what is left of it, from the join
    double now_s;
    double join_s;
    bool airborne;
    bool settled;     // it lands before it could take up a new plan
    double strayed_m; // 0 if it is within the tolerance

    // These are set only for an aircraft that is airborne and not settled.
    tw_motion aircraft; // at the join
    tw_plan until_join; // its course, or else dead reckoning from its report
    tw_plan unflown;    // of its last route; it may have no points
    size_t via_passed;

    // Each look at the airspace stays open, since results borrow from it.
    tw_snapshot snapshots[4];
    size_t snapshot_count;
} tw_situation;

// Close it whether or not this succeeds.
bool tw_situation_open(const tw_reviser *reviser, const tw_flight_row *row, double lead_s,
                       tw_situation *situation, tw_error *error);
void tw_situation_close(tw_situation *situation);

// The flight's rules, with the terrain, zones and traffic that matter within `legs`. The settings
// have no monitor.
bool tw_situation_look(tw_situation *situation, const tw_legs *legs, tw_route_settings *settings,
                       tw_error *error);
// The same for everywhere in `bounds`, from the join on, but with only the traffic that matters
// within `near`.
bool tw_situation_look_around(tw_situation *situation, tw_bounds bounds, tw_bounds near,
                              tw_route_settings *settings, tw_error *error);
