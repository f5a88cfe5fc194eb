// The state machine that follows one aircraft. What the aircraft reports outranks its plan, and its
// plan outranks the clock.
//
// It is pure: each function takes the state and one input, changes the state, and says what the
// caller must do. Times are Unix seconds. docs/telemetry.md has the table of states.
#pragma once

#include <stdint.h>

#include "planners/plan/splice.h"
#include "planners/route/flight.h"
#include "planners/supervision/battery.h"

// These numbers are stored, and are those of Conformance in flight.proto.
typedef enum {
    TW_UNREPORTED, // nothing is known, so the plan stands for the aircraft
    TW_ON_GROUND,
    TW_ON_PLAN,
    TW_OFF_SCHEDULE,  // it follows its path, but early, late or a little to one side
    TW_OFF_PLAN,      // it has left its path, and is expected to take up a new plan
    TW_NONCONFORMING, // it ignores its plans, or is going home
    TW_LOST_LINK,
    TW_UNPLANNED, // it is in the air, though its flight has ended
} tw_conformance;

static inline bool tw_is_airborne(tw_conformance conformance) {
    return conformance >= TW_ON_PLAN;
}

// Whether a new plan can be expected to move the aircraft.
static inline bool tw_takes_plans(tw_conformance conformance) {
    return conformance <= TW_OFF_PLAN;
}

typedef struct {
    tw_conformance conformance;
    tw_motion aircraft; // from the latest report that counted
    double ground_m;    // the last known height of the ground under it, or NaN
    tw_motion trusted;  // from the latest report that the vehicle could have reached
    bool doubted;       // those two differ
    bool strayed;       // the latest report is past the tolerance
    bool returning;
    bool turning_home; // its reports show a turn towards its start
    double homing_s;   // for how long it has been turning home or returning
    // How far it has turned to the right at a steady rate, and how long that took.
    double turned_deg, turned_s;

    bool plan_wanted; // a new plan has been asked for, and not yet made
    bool has_left;    // it has been in the air, away from its start
    size_t via_reached;
    // On the ground: how much its height usually changes between reports, and how far it has risen
    // over the latest reports, if it rose in each.
    double jitter_m, risen_m;
    size_t jitter_count; // how many changes `jitter_m` is drawn from

    // While it `follows` a path, it was at `progress_s` on that path at `matched_s`.
    bool follows, follows_former;
    double progress_s, matched_s, pace;

    uint32_t flown_revision; // the highest that a report has named
    double join_s;           // when the newest revision takes over
    double offered_s;        // the same for the oldest that the aircraft has not taken up
    double revised_s;        // when a revision was last made or asked for
    double strayed_s;        // since when it has been past the tolerance and off its path
    double release_s;        // when silence ends its hold on the airspace
    double review_s;         // when tw_supervise_time is next due
    double swerve_mps2;      // how hard it can brake or turn, once it has reported

    tw_battery battery;

    // Besides its course, the flight holds these two paths. Either may have no points.
    tw_plan former;  // its course before the revisions that it has not taken up
    tw_plan likely;  // where it will probably fly, if that is not its course
    double widens_s; // from when the reserve round `likely` grows; infinite if it does not
} tw_supervision;

// A likely track is drawn from the aircraft's own reports, so it is not early or late.
static inline tw_tracking_error tw_likely_error(tw_tracking_error stated) {
    return (tw_tracking_error){stated.horizontal_m, stated.vertical_m, 0};
}

// The state before any report.
tw_supervision tw_supervision_start(void);

typedef struct {
    tw_separation stray; // the tolerance, past which an aircraft needs a new plan
    double lead_s;       // how long a new plan takes to reach an aircraft
    double lost_link_s, silence_s;
} tw_supervision_rules;

// What the flight has been told to do.
typedef struct {
    const tw_flight *flight;
    const tw_plan *course;     // its revisions, joined; no points if it must stay on the ground
    const double *via_times_s; // when the course passes each via point; infinite if it does not
    uint32_t revision;
    bool routed; // the course leads to the goal
    bool ended;
    tw_separation separation;
    tw_supervision_rules rules;
    bool to_site; // the course is a contingency that lands, and `flight->land` is set for it
} tw_assignment;

static inline bool tw_course_lands(const tw_assignment *assignment) {
    return assignment->flight->land && (assignment->routed || assignment->to_site);
}

// A plan that waits in the air for longer than this is looked at again, in case the way has
// cleared.
#define TW_BRIEF_WAIT_S 5.0

// These numbers are those of AircraftStatus in flight.proto.
typedef enum {
    TW_STATUS_UNKNOWN,
    TW_STATUS_ON_GROUND,
    TW_STATUS_AIRBORNE,
    TW_STATUS_RETURNING,
    TW_STATUS_LANDED,
} tw_aircraft_status;

typedef struct {
    tw_motion aircraft; // `heading_deg` and `ground_mps` may be NaN
    double ground_m;    // under the aircraft; NaN if it has not been looked up, or is unknown
    uint32_t revision;  // 0 if the report does not say
    tw_aircraft_status status;
    bool has_remaining_wh;
    double remaining_wh;
} tw_report;

typedef enum {
    TW_ALERT_NONE,
    TW_ALERT_NONCONFORMING,
    TW_ALERT_LOST_LINK,
    TW_ALERT_CONFORMING, // either of the two is over
} tw_alert;

typedef enum {
    TW_GOES_ON,
    TW_ARRIVED,
    TW_LANDED_ELSEWHERE,
} tw_ending;

// What the caller must do. If it is all zero but for the last three members, the input was routine:
// nobody else need know of it at once.
typedef struct {
    bool holds_changed; // store the state now, and move the flights that are in the aircraft's way
    bool replan;
    bool review_battery; // hold the plan against it, when there is time
    bool review_wait;    // it has lifted off, and its plan waits in the air, perhaps needlessly
    tw_alert alert;
    tw_ending ending;

    bool ignored;    // the report is out of order, or no aircraft could have made it
    bool needs_plan; // a replan is asked for, or will be shortly
    double deviation_m;
} tw_directives;

static inline bool tw_is_routine(const tw_directives *directives) {
    return !directives->holds_changed && !directives->replan && !directives->review_battery &&
           !directives->review_wait && !directives->alert && !directives->ending;
}

// These are false when memory runs out, and the state is then of no use. New paths are in `arena`.

bool tw_supervise_report(tw_supervision *state, const tw_assignment *assignment,
                         const tw_report *report, tw_arena *arena, tw_directives *directives);

// Time has passed. Nothing happens before `review_s`.
bool tw_supervise_time(tw_supervision *state, const tw_assignment *assignment, double now_s,
                       tw_arena *arena, tw_directives *directives);

// The operator cancels the flight, which `assignment` shows as it was until now.
bool tw_supervise_cancel(tw_supervision *state, const tw_assignment *assignment, double now_s,
                         tw_arena *arena);

// The operator vouches that the aircraft of an ended flight needs no airspace.
void tw_supervise_release(tw_supervision *state);

// A revision replaces `old_course` from `join_s` on. The state borrows `old_course`.
void tw_supervise_revision(tw_supervision *state, const tw_plan *old_course, double join_s,
                           double now_s);

// How far an aircraft may be from where it is expected, before that expectation is changed.
tw_separation tw_expectation_slack(const tw_assignment *assignment);

// Whether the aircraft is over its pad and on its way down, where no plan could help it.
bool tw_has_begun_landing(const tw_supervision *state, const tw_assignment *assignment);

// The likely track of an airborne aircraft, from its latest report until `until_s`.
bool tw_likely_track(const tw_supervision *state, const tw_assignment *assignment, double until_s,
                     tw_arena *arena, tw_plan *track);

// Whether the aircraft can be expected to stay on the path that it follows. A plan that is offered
// to one which ignores them begins as it flies anyway, so following that shows nothing.
static inline bool tw_keeps_to_path(const tw_supervision *state) {
    return state->follows && (state->follows_former || state->conformance != TW_NONCONFORMING);
}

// Where the aircraft is expected to be, at a time, on the path that it follows.
static inline double tw_expected_progress_s(const tw_supervision *state, double time_s) {
    return state->progress_s + state->pace * (time_s - state->matched_s);
}
