// What one report shows, before the state machine acts on it. `state` is as it was before.
#pragma once

#include "planners/supervision/supervision.h"

typedef enum {
    TW_CREDIBLE,
    TW_DOUBTFUL,   // this vehicle could not have got there
    TW_IMPOSSIBLE, // no aircraft could
} tw_credibility;

tw_credibility tw_judge_credibility(const tw_supervision *state, const tw_assignment *assignment,
                                    const tw_motion *aircraft);

// Whether the report says so, or is so low and slow that satellite noise explains its height.
bool tw_seems_grounded(const tw_supervision *state, const tw_assignment *assignment,
                       const tw_report *report);

// Updates `jitter_m` and `risen_m` of a `state` that has just taken a report from the ground.
void tw_note_height_on_ground(tw_supervision *state, const tw_supervision *before);

// Whether this report and the one before are both from one spot at the level of the ground.
bool tw_has_come_down(const tw_supervision *state, const tw_report *report);

// Updates `turned_deg` and `turned_s` of a `state` that has just taken a report from the air.
void tw_note_turn(tw_supervision *state, const tw_supervision *before, bool continuous);

// The report's motion, with a heading, speed and rate of climb even if it gave none. They come from
// where the aircraft was expected to be if it is there, and otherwise from earlier reports.
tw_motion tw_complete_motion(const tw_supervision *state, const tw_assignment *assignment,
                             const tw_motion *given);

// How an aircraft stands to a path, whatever the time.
typedef struct {
    bool near;    // within the tolerance of the path
    bool follows; // and moving along it
    double progress_s, pace;
} tw_following;

// `continuous` says that earlier reports have shown how far it has got, so that it cannot be past a
// via point which it has not reached.
tw_following tw_judge_following(const tw_supervision *state, const tw_assignment *assignment,
                                const tw_motion *aircraft, bool former, bool continuous);

// Whether the aircraft has reached this stop and is done with approaching it.
bool tw_has_reached(const tw_supervision *state, const tw_assignment *assignment,
                    const tw_motion *aircraft, const tw_stop *stop);

// How near an aircraft must be to its start or goal to be there.
tw_separation tw_stop_tolerance(const tw_assignment *assignment);
// Whether it is that near to a place, seen from above.
bool tw_is_over(const tw_assignment *assignment, const tw_motion *aircraft, tw_geo place);
