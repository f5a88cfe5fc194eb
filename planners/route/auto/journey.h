// A whole flight, as the default planner puts it together from legs.
#pragma once

#include "planners/route/auto/method.h"

// How much later than reckoned the aircraft may be: seconds, and a share of the time flown.
typedef struct {
    double slack_s, stretch;
} tw_time_buffer;

typedef struct {
    const tw_problem *problem;
    tw_leg leg; // the one being planned; much of it is the same for all
    tw_leg_wind wind;
    tw_track track;

    tw_time_buffer time_buffer;
    double lateness;  // how much longer than at full speed the last attempt took
    bool far_sighted; // heed what changes long after a leg should be over
    double hold_s;    // spent at the start, circling or hovering, to let something pass
    bool hurried;     // where the clock matters, try only the cheapest searches
    bool clock_mattered;

    tw_waypoint *stops;            // the problem's, moved within their radii
    struct tw_headings **headings; // for each stop; see tw_headings_survey
    // The legs will be searched as one if need be, so each alone gets only the cheapest searches.
    bool may_join;
    bool hindered;            // the ground, a zone or a climb had a say in a heading or a leg
    double *estimates;        // of each leg's cost; infinite until it has been tried
    const tw_bends *outlines; // unless null, a track for each leg, which sets the headings
    int failed_legs;
    size_t furthest; // the last stop that no route was found to
} tw_journey;

// Gives `leg` its ends, clock, wind and costs, as the one that leaves stop `index` at the end of
// the track. False when memory runs out.
bool tw_journey_set_up(const tw_journey *trip, size_t index, const tw_waypoint *from,
                       const tw_waypoint *to, tw_leg *leg);

// Appends the leg that leaves stop `index`. False, with the track as it was, if it finds none.
bool tw_journey_leg(tw_journey *trip, size_t index, const tw_waypoint *from, const tw_waypoint *to);

// Appends a wait at `stop`, which is stop `index` as the track arrived at it. False if that would
// not be safe.
bool tw_journey_wait(tw_journey *trip, size_t index, const tw_waypoint *stop, double duration_s);

// Replaces the track with one through all the stops, after the hold. False if it finds none.
bool tw_journey_fly(tw_journey *trip);
