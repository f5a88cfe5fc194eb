// Where a flight stands at the moment when a new plan could take over.
#pragma once

#include "planners/plan/splice.h"
#include "planners/route/route.h"
#include "service/flights/revise.h"

// What becomes of a take-off that is under way or about to begin.
typedef enum {
    TW_FINISH_TAKE_OFF, // a new plan begins at its top
    TW_STAY_DOWN,       // the aircraft is told not to leave, at less than the usual notice
    TW_BREAK_OFF,       // a new plan begins as soon as it can
} tw_take_off_choice;

typedef struct {
    const tw_reviser *reviser;
    const tw_flight_row *row;
    const Talweg__V1__JobRequest *request;
    tw_flight flight; // as it was asked for
    tw_flight rest;   // what is left of it, from the join
    double now_s;
    double join_s;
    tw_take_off_choice take_off;
    bool airborne;
    bool settled;     // it lands or goes home before it could take up a new plan
    bool off_course;  // its reports, and not its course, say where it will be
    double strayed_m; // how far off it is, if that alone calls for a new plan; else 0

    double course_wh; // what the rest of its route takes, once tw_count_battery has set it

    // These are set only for an aircraft that is airborne and not settled.
    tw_motion aircraft; // at the join
    tw_plan until_join; // its course, or else its likely track
    tw_plan unflown;    // of its last route; it may have no points
    size_t via_passed;
} tw_situation;

bool tw_situation_open(const tw_reviser *reviser, const tw_flight_row *row, double lead_s,
                       tw_take_off_choice take_off, tw_situation *situation, tw_error *error);

// When the course has finished its take-off, or a contingency its way out. For an aircraft that
// reports from the air, a wait at the top of the climb is no part of the take-off.
double tw_way_out_ends_s(const tw_situation *now);

static inline bool tw_is_diversion(const tw_situation *situation) {
    return situation->reviser->replan->cause.kind == TW_CAUSE(DIVERTED);
}
