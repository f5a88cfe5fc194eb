// What the files of the state machine share.
#pragma once

#include "planners/supervision/supervision.h"

// An aircraft this near to the end of its course, along the course, has as good as flown it.
#define TW_ARRIVAL_S 10.0

// Makes a new likely track, and sets how its reserve grows. False when memory runs out.
bool tw_hold_likely_track(tw_supervision *state, const tw_assignment *assignment, double now_s,
                          tw_arena *arena);
bool tw_likely_track_is_old(const tw_supervision *state, double now_s);

bool tw_is_circling(const tw_supervision *state);

// Enters a state in which the flight holds nothing but its course.
void tw_leave_the_air(tw_supervision *state, tw_conformance conformance);

// An aircraft has this long after a revision begins to show that it flies it.
#define TW_TAKE_UP_S 5.0

// One report on its way through the state machine.
typedef struct {
    tw_supervision *state;
    const tw_supervision before;
    const tw_assignment *assignment;
    const tw_report *report;
    tw_motion aircraft;
    tw_separation slack;
    bool continuous;  // the report before it was recent, from the air, and leads up to this one
    bool breaks_away; // it has just begun to turn home from the path that it followed
    tw_arena *arena;
    tw_directives *directives;
} tw_report_step;

// Whether the aircraft is where `path` has it now, within the slack.
bool tw_step_fits(const tw_report_step *now, const tw_plan *path);
// Compares the aircraft with its course, and sets `strayed`.
void tw_measure_deviation(tw_report_step *now);
// Asks for a replan, unless the last one was less than `gap_s` ago.
void tw_ask_for_plan(tw_report_step *now, double gap_s);

// Sets `turning_home`, `homing_s` and `breaks_away` for a report from the air.
void tw_note_homing(tw_report_step *now);

bool tw_is_at_start(const tw_report_step *now);
bool tw_is_on_ground(const tw_report_step *now);
// Enters TW_ON_GROUND, which ends the flight if the aircraft has flown.
void tw_stay_on_ground(tw_report_step *now);
