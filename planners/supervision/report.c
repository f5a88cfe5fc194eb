// What a telemetry report does to the state machine.
#include "planners/plan/progress.h"
#include "planners/supervision/evidence.h"
#include "planners/supervision/homing.h"
#include "planners/supervision/match.h"
#include "planners/supervision/supervision.h"
#include "planners/supervision/transitions.h"

// How long an aircraft that has ignored its plans must keep to one.
static const double PROBATION_S = 20;
// The least time between two plans for an aircraft that is only late or early, unless it is off by
// more than the lag of a 20% error in speed over that time.
static const double RETIME_EVERY_S = 40, LARGE_LAG_S = 8;
// The same for one that ignores its plans.
static const double OFFER_EVERY_S = 15;
// An aircraft on its plan has passed a via point once the plan is this far past it.
static const double VIA_MARGIN_S = 3;

bool tw_step_fits(const tw_report_step *now, const tw_plan *path) {
    double time_s = now->aircraft.time_s;
    if (path->count == 0 || time_s < path->depart_s || time_s > tw_plan_arrival_s(path)) {
        return false;
    }
    tw_path_match match = tw_match_at(path, &now->aircraft, time_s);
    return tw_match_fits(&match, &now->aircraft, now->slack);
}

void tw_measure_deviation(tw_report_step *now) {
    const tw_assignment *assignment = now->assignment;
    tw_xyz offset_m =
        assignment->course->count
            ? tw_match_at(assignment->course, &now->aircraft, now->aircraft.time_s).offset_m
            : tw_offset_m(&now->aircraft, assignment->flight->stops[0].place, now->aircraft.alt_m);
    now->directives->deviation_m = tw_xyz_length(offset_m);
    now->state->strayed =
        assignment->course->count == 0 ||
        !tw_is_in_tube(assignment->course, &now->aircraft, assignment->rules.stray,
                       assignment->flight->vehicle.error.time_s);
}

void tw_ask_for_plan(tw_report_step *now, double gap_s) {
    now->directives->needs_plan = true;
    if (now->aircraft.time_s >= now->state->revised_s + gap_s) {
        now->directives->replan = now->state->plan_wanted = true;
        now->state->revised_s = now->aircraft.time_s;
    }
}

static void drop_former(tw_supervision *state) {
    state->former = (tw_plan){0};
    state->follows = state->follows && !state->follows_former;
    state->follows_former = false;
}

static void note_revision_flown(tw_report_step *now) {
    tw_supervision *state = now->state;
    uint32_t named = now->report->revision;
    if (named > state->flown_revision) {
        state->flown_revision = named;
        state->offered_s = state->join_s;
    }
    if (named >= now->assignment->revision && !now->assignment->ended) {
        drop_former(state);
    }
}

static void pass_via_points_until(tw_report_step *now, double progress_s) {
    tw_supervision *state = now->state;
    size_t count = tw_via_count(now->assignment->flight);
    while (state->via_reached < count &&
           now->assignment->via_times_s[state->via_reached] <= progress_s) {
        state->via_reached++;
    }
}

// A stop with a dwell is done with only once the aircraft has followed its course through the
// dwell.
static bool is_done_with_via(const tw_report_step *now, size_t via) {
    const tw_supervision *before = &now->before;
    const tw_stop *stop = &now->assignment->flight->stops[via + 1];
    if (stop->dwell_s == 0) {
        return tw_has_reached(before, now->assignment, &now->aircraft, stop);
    }
    return before->follows && !before->follows_former &&
           tw_expected_progress_s(before, now->aircraft.time_s) >=
               now->assignment->via_times_s[via] &&
           tw_is_over(now->assignment, &now->aircraft, stop->place);
}

static void note_via_points_reached(tw_report_step *now) {
    tw_supervision *state = now->state;
    while (now->continuous && state->via_reached < tw_via_count(now->assignment->flight) &&
           is_done_with_via(now, state->via_reached)) {
        state->via_reached++;
    }
}

// It says that it flies an older revision, and has had time to change.
static bool is_behind(const tw_report_step *now) {
    uint32_t named = now->report->revision;
    return named > 0 && named < now->assignment->revision && now->state->former.count > 0 &&
           now->aircraft.time_s > now->state->offered_s + TW_TAKE_UP_S;
}

// A plan that is offered to an aircraft which ignores them begins as it flies anyway. Unless it
// names that revision, it has to keep to the plan for a while before it is believed to obey again.
static bool is_on_probation(const tw_report_step *now) {
    bool named = now->report->revision >= now->assignment->revision;
    return now->state->conformance == TW_NONCONFORMING &&
           now->aircraft.time_s < now->state->join_s + (named ? 0 : PROBATION_S);
}

static bool is_on_course(const tw_report_step *now) {
    const tw_supervision *state = now->state;
    const tw_assignment *assignment = now->assignment;
    // One that turned back short of a via point may meet its plan on the way home.
    bool owes_via =
        now->continuous && state->conformance != TW_ON_PLAN &&
        state->via_reached < tw_via_count(assignment->flight) &&
        assignment->via_times_s[state->via_reached] < now->aircraft.time_s - VIA_MARGIN_S;
    return !assignment->ended && !state->returning && !owes_via && !is_behind(now) &&
           tw_step_fits(now, assignment->course);
}

static void follow_plan(tw_report_step *now) {
    tw_supervision *state = now->state;
    double time_s = now->aircraft.time_s;
    if (now->report->revision == 0 && time_s >= state->join_s &&
        !tw_step_fits(now, &state->former)) {
        drop_former(state);
    }
    state->conformance = TW_ON_PLAN;
    state->plan_wanted = false;
    state->likely = (tw_plan){0};
    state->follows = true;
    state->follows_former = false;
    state->progress_s = state->matched_s = time_s;
    state->pace = 1;
    state->strayed_s = state->widens_s = INFINITY;
    pass_via_points_until(now, time_s - VIA_MARGIN_S);
}

// Finds the path that the aircraft follows, if it follows any.
static void match_to_paths(tw_report_step *now) {
    tw_supervision *state = now->state;
    const tw_assignment *assignment = now->assignment;
    tw_following own =
        tw_judge_following(state, assignment, &now->aircraft, false, now->continuous);
    tw_following old = tw_judge_following(state, assignment, &now->aircraft, true, now->continuous);
    bool former = old.follows && (!own.follows || is_behind(now));
    bool settled = now->aircraft.time_s > state->join_s + TW_TAKE_UP_S;
    if (!old.follows && settled && !state->doubted) {
        drop_former(state);
    }
    if (!now->continuous && !assignment->ended && assignment->course->count > 0) {
        state->via_reached = now->before.doubted || state->doubted ? 0 : state->via_reached;
        pass_via_points_until(now, own.near ? own.progress_s
                                            : tw_min(own.progress_s, now->aircraft.time_s));
    }
    const tw_following *chosen = former ? &old : &own;
    state->follows = chosen->follows && !state->returning && !now->breaks_away;
    state->follows_former = former;
    state->progress_s = chosen->progress_s;
    state->matched_s = now->aircraft.time_s;
    state->pace = chosen->pace;
}

static tw_conformance classify(tw_report_step *now) {
    tw_supervision *state = now->state;
    double time_s = now->aircraft.time_s;
    if (now->assignment->ended) {
        return TW_UNPLANNED;
    }
    if (state->returning || is_behind(now)) {
        return TW_NONCONFORMING;
    }
    if (state->follows && !state->follows_former) {
        bool untested = is_on_probation(now);
        state->strayed_s = untested ? state->strayed_s : INFINITY;
        return untested ? TW_NONCONFORMING : TW_OFF_SCHEDULE;
    }
    if (state->strayed) {
        state->strayed_s = tw_min(state->strayed_s, time_s);
    }
    bool had_its_chance =
        (state->strayed &&
         time_s >= state->strayed_s + now->assignment->rules.lead_s + TW_TAKE_UP_S) ||
        (state->follows_former && time_s > state->offered_s + TW_TAKE_UP_S);
    return had_its_chance || state->conformance == TW_NONCONFORMING ? TW_NONCONFORMING
                                                                    : TW_OFF_PLAN;
}

// A take-off is finished first, and a landing that has begun needs no plan.
static bool is_on_vertical_leg(const tw_report_step *now) {
    const tw_supervision *state = now->state;
    const tw_assignment *assignment = now->assignment;
    if (!(assignment->routed || assignment->to_site) || !state->follows || state->follows_former) {
        return tw_has_begun_landing(state, assignment);
    }
    tw_range cruise_s = tw_cruise_s(assignment->flight, assignment->course);
    double progress_s = tw_expected_progress_s(state, now->aircraft.time_s);
    return progress_s < cruise_s.low || (assignment->flight->land && progress_s > cruise_s.high);
}

// This goes by the path and not by the state, since an aircraft that lags can seem to leave its
// path in a turn.
static bool is_merely_late(const tw_report_step *now) {
    const tw_supervision *state = now->state;
    const tw_plan *course = now->assignment->course;
    double time_s = now->aircraft.time_s;
    if (state->conformance == TW_OFF_SCHEDULE || course->count == 0) {
        return course->count > 0 &&
               fabs(tw_expected_progress_s(state, time_s) - time_s) < LARGE_LAG_S;
    }
    tw_path_match match = tw_match_nearest(
        course, &now->aircraft, (tw_range){time_s - LARGE_LAG_S, time_s + LARGE_LAG_S}, time_s);
    return !is_behind(now) && fabs(match.time_s - time_s) < LARGE_LAG_S &&
           tw_offset_within(match.offset_m, now->slack) &&
           tw_xyz_distance(tw_motion_velocity_mps(&now->aircraft), match.velocity_mps) <
               tw_xyz_length(match.velocity_mps) / 2;
}

static void consider_replan(tw_report_step *now) {
    const tw_supervision *state = now->state;
    if (!(state->strayed || is_behind(now)) || now->assignment->ended || state->returning ||
        is_on_vertical_leg(now)) {
        return;
    }
    tw_ask_for_plan(now, !now->continuous      ? -INFINITY
                         : is_merely_late(now) ? RETIME_EVERY_S
                         : state->conformance == TW_NONCONFORMING
                             ? OFFER_EVERY_S
                             : now->assignment->rules.lead_s + 1);
}

// A flight that ends in the air is over when it gets there. One that lands is over on the ground.
static bool has_arrived_aloft(const tw_report_step *now) {
    const tw_assignment *assignment = now->assignment;
    const tw_supervision *state = now->state;
    if (assignment->ended || !assignment->routed || assignment->flight->land || state->returning) {
        return false;
    }
    double time_s = now->aircraft.time_s, arrival_s = tw_plan_arrival_s(assignment->course);
    tw_xyz offset_m = tw_match_at(assignment->course, &now->aircraft, arrival_s).offset_m;
    tw_separation tolerance = tw_stop_tolerance(assignment);
    bool at_end = tw_offset_within(offset_m, tolerance);
    // A fast aircraft can pass its goal between two reports.
    const tw_supervision *before = &now->before;
    double past_s = (tw_expected_progress_s(before, time_s) - arrival_s) / before->pace;
    tolerance.horizontal_m = now->slack.horizontal_m + now->aircraft.ground_mps * past_s;
    bool flew_past = now->continuous && before->follows && !before->follows_former && past_s >= 0 &&
                     (before->conformance == TW_ON_PLAN ||
                      state->via_reached == tw_via_count(assignment->flight)) &&
                     tw_offset_within(offset_m, tolerance);
    if (flew_past || !at_end || state->conformance == TW_ON_PLAN) {
        return flew_past;
    }
    tw_following own =
        tw_judge_following(state, assignment, &now->aircraft, false, now->continuous);
    double left_s = arrival_s - own.progress_s;
    return state->via_reached == tw_via_count(assignment->flight) &&
           (time_s < arrival_s ? state->strayed && left_s <= TW_ARRIVAL_S
                               : left_s <= 1 + (time_s - arrival_s) / 2);
}

static bool leave_plan(tw_report_step *now, bool likely_holds) {
    tw_supervision *state = now->state;
    tw_conformance was = state->conformance;
    if (!likely_holds) {
        match_to_paths(now);
    }
    state->conformance = classify(now);
    if (has_arrived_aloft(now)) {
        now->directives->ending = TW_ARRIVED;
        state->conformance = TW_UNPLANNED;
        state->follows = false;
        drop_former(state);
        // A sender that is told `completed` may well stop, so only further reports prolong the
        // hold.
        state->release_s = state->review_s;
    } else {
        consider_replan(now);
    }
    if (likely_holds && state->conformance == was) {
        return true;
    }
    now->directives->holds_changed = true;
    return tw_hold_likely_track(state, now->assignment, now->aircraft.time_s, now->arena);
}

// A turn for home that proves to be a turn in the course fits both for a while.
static bool is_back_on_path(const tw_report_step *now) {
    const tw_supervision *state = now->state;
    return state->conformance == TW_OFF_PLAN && !state->follows && state->former.count == 0 &&
           tw_judge_following(state, now->assignment, &now->aircraft, false, true).follows;
}

static bool fly(tw_report_step *now) {
    tw_supervision *state = now->state;
    const tw_supervision_rules *rules = &now->assignment->rules;
    double time_s = now->aircraft.time_s;
    state->returning = now->report->status == TW_STATUS_RETURNING;
    tw_note_turn(state, &now->before, now->continuous);
    tw_note_homing(now);
    state->has_left = state->has_left || (!state->doubted && !tw_is_at_start(now));
    state->review_s = time_s + rules->lost_link_s;
    state->release_s = time_s + tw_max(rules->silence_s, rules->lost_link_s);
    if (!now->assignment->ended) {
        tw_measure_deviation(now);
        note_via_points_reached(now);
    }
    bool on_course = !now->breaks_away && is_on_course(now);
    bool expected = now->continuous && !now->breaks_away &&
                    state->returning == now->before.returning && tw_step_fits(now, &state->likely);
    bool begins_homing = state->turning_home && !now->before.turning_home &&
                         !tw_keeps_to_path(state) && !state->returning;
    bool likely_holds = expected && !begins_homing && !tw_likely_track_is_old(state, time_s) &&
                        !is_back_on_path(now);
    // A new course begins with the likely track, so at first a report can fit both.
    bool has_taken_up = now->report->revision >= now->assignment->revision &&
                        state->conformance != TW_OFF_SCHEDULE && time_s > state->join_s;
    bool untested = time_s < state->join_s + TW_TAKE_UP_S;
    bool undecided = (expected && (likely_holds || untested)) || is_on_probation(now);
    if (on_course && (!undecided || (has_taken_up && state->conformance == TW_OFF_PLAN))) {
        follow_plan(now);
        return true;
    }
    return leave_plan(now, likely_holds);
}

static tw_alert alert_for(tw_conformance before, tw_conformance after) {
    if (after == TW_NONCONFORMING) {
        return before == after ? TW_ALERT_NONE : TW_ALERT_NONCONFORMING;
    }
    bool was_alerted = before == TW_NONCONFORMING || before == TW_LOST_LINK;
    return was_alerted && tw_takes_plans(after) ? TW_ALERT_CONFORMING : TW_ALERT_NONE;
}

bool tw_supervise_report(tw_supervision *state, const tw_assignment *assignment,
                         const tw_report *report, tw_arena *arena, tw_directives *directives) {
    *directives = (tw_directives){0};
    tw_credibility credibility = tw_judge_credibility(state, assignment, &report->aircraft);
    if (report->aircraft.time_s < state->aircraft.time_s || credibility == TW_IMPOSSIBLE) {
        directives->ignored = true;
        return true;
    }
    bool doubted = credibility == TW_DOUBTFUL;
    // Among doubted reports, the one before stands in for the last that was trusted.
    tw_supervision relative = *state;
    relative.trusted = state->aircraft;
    bool jumped = (doubted || state->doubted) &&
                  tw_judge_credibility(&relative, assignment, &report->aircraft) != TW_CREDIBLE;
    tw_report_step now = {.state = state,
                          .before = *state,
                          .assignment = assignment,
                          .report = report,
                          .aircraft = tw_complete_motion(state, assignment, &report->aircraft),
                          .slack = tw_expectation_slack(assignment),
                          .continuous = !jumped && doubted <= state->doubted &&
                                        report->aircraft.time_s <=
                                            state->aircraft.time_s + assignment->rules.lost_link_s,
                          .arena = arena,
                          .directives = directives};
    state->aircraft = now.aircraft;
    state->doubted = doubted;
    state->trusted = doubted ? state->trusted : now.aircraft;
    state->ground_m = isnan(report->ground_m) ? state->ground_m : report->ground_m;
    state->swerve_mps2 = tw_swerve_mps2(&assignment->flight->vehicle, now.aircraft.alt_m);
    note_revision_flown(&now);
    tw_charge charge = {report->has_remaining_wh ? report->remaining_wh : NAN,
                        report->aircraft.time_s};
    directives->review_battery =
        !assignment->ended &&
        tw_battery_report(&state->battery, &assignment->flight->vehicle.energy, charge);
    if (tw_is_on_ground(&now)) {
        tw_stay_on_ground(&now);
    } else if (!fly(&now)) {
        return false;
    }
    const tw_supervision *before = &now.before;
    directives->alert =
        directives->ending ? TW_ALERT_NONE : alert_for(before->conformance, state->conformance);
    directives->review_wait =
        !tw_is_airborne(before->conformance) && tw_is_airborne(state->conformance) &&
        assignment->routed && !assignment->ended &&
        tw_plan_waits(assignment->flight, assignment->course).total_s > TW_BRIEF_WAIT_S;
    directives->holds_changed |= state->former.count != before->former.count ||
                                 (state->likely.count == 0) != (before->likely.count == 0) ||
                                 state->doubted != before->doubted;
    return true;
}
