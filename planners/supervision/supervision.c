// The inputs other than reports, and what all inputs share.
#include "planners/supervision/supervision.h"

#include "planners/supervision/likely_track.h"
#include "planners/supervision/transitions.h"

// Two aircraft that are each this share of their minima off, towards each other, keep over half.
static const double SLACK_SHARE = 0.2;
// Less than this would be lost in the noise of satellite positioning.
static const tw_separation LEAST_SLACK = {5, 3};
// How far ahead a likely track reaches. It is short while a new plan is about to replace it. It is
// long for an aircraft that stays in one place, so that others are not sent there again and again.
static const double BRIEF_HORIZON_S = 30, HORIZON_S = 60, HOVER_HORIZON_S = 180;
// A likely track is made afresh once this share of it has passed.
static const double REFRESH_SHARE = 0.33;
// No turn for home is as long as this, unless home is very near.
static const double CIRCLING_DEG = 270;
// Until its reports show otherwise, a receiver is taken to be a poor one.
static const double FIRST_JITTER_M = 3;

tw_supervision tw_supervision_start(void) {
    return (tw_supervision){.aircraft.time_s = -INFINITY,
                            .ground_m = NAN,
                            .jitter_m = FIRST_JITTER_M,
                            .battery = TW_UNKNOWN_BATTERY,
                            .trusted.time_s = -INFINITY,
                            .pace = 1,
                            .join_s = -INFINITY,
                            .offered_s = -INFINITY,
                            .revised_s = -INFINITY,
                            .strayed_s = INFINITY,
                            .release_s = INFINITY,
                            .review_s = INFINITY,
                            .widens_s = INFINITY};
}

tw_separation tw_expectation_slack(const tw_assignment *assignment) {
    tw_separation minima = assignment->separation, stray = assignment->rules.stray;
    return (tw_separation){
        tw_min(tw_max(SLACK_SHARE * minima.horizontal_m, LEAST_SLACK.horizontal_m),
               stray.horizontal_m),
        tw_min(tw_max(SLACK_SHARE * minima.vertical_m, LEAST_SLACK.vertical_m), stray.vertical_m)};
}

bool tw_is_circling(const tw_supervision *state) {
    return fabs(state->turned_deg) >= CIRCLING_DEG && state->turned_s > 0;
}

bool tw_likely_track(const tw_supervision *state, const tw_assignment *assignment, double until_s,
                     tw_arena *arena, tw_plan *track) {
    const tw_motion *aircraft = &state->aircraft;
    const tw_plan *path = state->follows_former ? &state->former : assignment->course;
    if (!state->follows && tw_is_circling(state)) {
        return tw_track_round(aircraft, state->turned_deg / state->turned_s, until_s, arena, track);
    }
    // An aircraft that leaves its path and turns for home seldom says so.
    if (state->returning || (state->turning_home && !state->follows)) {
        tw_way_home home = tw_way_home_of(state, assignment->flight);
        return tw_track_home(aircraft, &home, state->ground_m, until_s, arena, track);
    }
    if (!state->follows || path->count == 0) {
        return tw_track_straight(aircraft, state->ground_m, until_s, arena, track);
    }
    // An aircraft that has fallen silent may never have got down.
    bool lands =
        tw_course_lands(assignment) && !state->follows_former && state->conformance != TW_LOST_LINK;
    return tw_track_along(path, aircraft, tw_expected_progress_s(state, aircraft->time_s),
                          state->pace, lands, until_s, arena, track);
}

static double horizon_s(const tw_supervision *state) {
    if (state->conformance == TW_OFF_PLAN) {
        return BRIEF_HORIZON_S;
    }
    bool hovers = !state->follows && !state->returning && state->aircraft.ground_mps < TW_STILL_MPS;
    return hovers ? HOVER_HORIZON_S : HORIZON_S;
}

bool tw_likely_track_is_old(const tw_supervision *state, double now_s) {
    return now_s >= state->likely.depart_s + REFRESH_SHARE * tw_min(horizon_s(state), HORIZON_S);
}

bool tw_hold_likely_track(tw_supervision *state, const tw_assignment *assignment, double now_s,
                          tw_arena *arena) {
    // Whatever an ended flight's aircraft does is no surprise, so long as it keeps reporting.
    bool heard = now_s < state->aircraft.time_s + assignment->rules.lost_link_s;
    bool steady =
        state->conformance == TW_OFF_SCHEDULE || (state->conformance == TW_UNPLANNED && heard);
    state->widens_s = steady ? INFINITY : state->aircraft.time_s;
    // Its course is held in any case.
    tw_supervision wary = *state;
    wary.follows = tw_keeps_to_path(state);
    bool drawn =
        tw_likely_track(&wary, assignment, now_s + horizon_s(&wary), arena, &state->likely);
    state->likely.error = tw_likely_error(assignment->flight->vehicle.error);
    return drawn;
}

void tw_leave_the_air(tw_supervision *state, tw_conformance conformance) {
    state->conformance = conformance;
    state->former = state->likely = (tw_plan){0};
    state->follows = state->follows_former = state->returning = state->turning_home = false;
    state->turned_deg = state->turned_s = state->homing_s = 0;
    state->strayed_s = state->release_s = state->review_s = state->widens_s = INFINITY;
}

// Many senders stop a moment before the end of the plan.
static bool was_about_to_arrive(const tw_supervision *state, const tw_assignment *assignment) {
    return assignment->routed && !assignment->ended && state->follows && !state->follows_former &&
           tw_expected_progress_s(state, state->aircraft.time_s) >=
               tw_plan_arrival_s(assignment->course) - TW_ARRIVAL_S;
}

bool tw_supervise_time(tw_supervision *state, const tw_assignment *assignment, double now_s,
                       tw_arena *arena, tw_directives *directives) {
    *directives = (tw_directives){0};
    if (now_s < state->review_s) {
        return true;
    }
    directives->holds_changed = true;
    bool arrived = was_about_to_arrive(state, assignment);
    if (arrived || now_s >= state->release_s) {
        directives->ending = arrived ? TW_ARRIVED : TW_GOES_ON;
        tw_leave_the_air(state, TW_UNREPORTED);
        return true;
    }
    if (state->conformance != TW_LOST_LINK && !assignment->ended) {
        state->conformance = TW_LOST_LINK;
        directives->alert = TW_ALERT_LOST_LINK;
    }
    state->review_s = tw_min(now_s + REFRESH_SHARE * HORIZON_S, state->release_s);
    return tw_hold_likely_track(state, assignment, now_s, arena);
}

void tw_supervise_release(tw_supervision *state) {
    tw_leave_the_air(state, state->conformance == TW_ON_GROUND ? TW_ON_GROUND : TW_UNREPORTED);
}

bool tw_supervise_cancel(tw_supervision *state, const tw_assignment *assignment, double now_s,
                         tw_arena *arena) {
    if (!tw_is_airborne(state->conformance)) {
        tw_supervise_release(state);
        return true;
    }
    // The aircraft may not know yet, so the course that it flew stays the best guess.
    if (!state->follows_former && !assignment->ended) {
        state->former = *assignment->course;
        state->follows_former = state->follows;
    }
    state->conformance = TW_UNPLANNED;
    return tw_hold_likely_track(state, assignment, now_s, arena);
}

void tw_supervise_revision(tw_supervision *state, const tw_plan *old_course, double join_s,
                           double now_s) {
    state->join_s = join_s;
    state->revised_s = now_s;
    state->plan_wanted = false;
    // On the ground, only an aircraft that names its revision can show that it has the new one.
    bool may_fly_old = tw_is_airborne(state->conformance) ||
                       (state->conformance == TW_ON_GROUND && state->flown_revision > 0);
    bool takes_plans = tw_takes_plans(state->conformance);
    if (may_fly_old && state->former.count == 0) {
        state->former = *old_course;
        state->follows_former = state->follows && !takes_plans;
        state->offered_s = tw_is_airborne(state->conformance) ? join_s : now_s;
    }
    if (state->conformance == TW_ON_GROUND) {
        state->strayed = false;
    }
    // The new course begins with the likely track, so one that was merely late is on it now.
    if (state->conformance == TW_OFF_SCHEDULE) {
        state->conformance = TW_ON_PLAN;
        state->likely = (tw_plan){0};
        state->follows_former = false;
        state->progress_s = state->matched_s = state->aircraft.time_s;
        state->pace = 1;
    }
}
