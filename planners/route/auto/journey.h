// A whole flight, as the default planner puts it together from legs.
#pragma once

#include "planners/route/auto/leg.h"

// How much later than reckoned the aircraft may be: seconds, and a share of the time flown.
typedef struct {
    double slack_s, stretch;
} tw_time_buffer;

typedef struct {
    const tw_problem *problem;
    tw_leg leg; // the one being planned; much of it is the same for all
    tw_track track;
    tw_xyz end; // where the track is to end

    tw_time_buffer time_buffer;
    double lateness;  // how much longer than at full speed the last attempt took
    bool far_sighted; // heed what changes long after a leg should be over
    double hold_s;    // spent at the start, circling or hovering, to let something pass
    bool hurried;     // where the clock matters, try only the cheapest searches
    bool clock_mattered;

    tw_waypoint *stops;            // the problem's, moved within their radii
    struct tw_headings **headings; // for each stop; see tw_headings_survey
    int failed_legs;
    size_t furthest; // the last stop that no route was found to
} tw_journey;

// Appends the leg that leaves stop `index`. False, with the track as it was, if it finds none.
bool tw_journey_leg(tw_journey *trip, size_t index, const tw_waypoint *from, const tw_waypoint *to);

// `stop` as the track arrived at it: for a fixed wing, with the place and heading that it has
// there.
tw_waypoint tw_journey_arrival(const tw_journey *trip, const tw_waypoint *stop);

// Replaces the track with one through all the stops, after the hold. False if it finds none.
bool tw_journey_fly(tw_journey *trip);
