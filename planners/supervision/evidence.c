#include "planners/supervision/evidence.h"

#include "planners/plan/progress.h"
#include "planners/supervision/likely_track.h"
#include "planners/supervision/match.h"

// A vehicle may cover twice its own speed plus a gale, and a fix may be this far and this late.
static const double SPEED_MULTIPLE = 2, GALE_MPS = 20, WILD_FIX_M = 100, LATE_FIX_S = 2;
// The same for any aircraft, with the largest speed and clock error that a report may have.
static const double ANY_SPEED_MPS = 500, CLOCK_ERROR_S = 5;
// Before its first report, an aircraft may have left this long ahead of its plan.
static const double HEAD_START_S = 60;
// Heights from satellites are seldom further out than this, and rates of climb than that.
static const double HEIGHT_NOISE_M = 10, CLIMB_NOISE_MPS = 1;
// No other sign counts as a lift-off below this height.
static const double LEAST_LIFT_M = 3;
// A steady rise is a lift-off once it is this high, and so many times the usual change between two
// reports.
static const double LEAST_RISE_M = 5, JITTERS_IN_A_RISE = 7;
// What counts as usual is a mean, in which the first guess counts as so many changes and the
// latest has at least this share. Then 3 m of noise passes for a lift-off in one wait of 4,000.
static const double FIRST_GUESS_COUNT = 2, JITTER_SHARE = 0.05;
// Reports that are closer or further apart than this give no useful velocity.
static const tw_range DIFFERENCING_S = {0.4, 15};
// From this share of the slack on, a velocity from two positions outranks the expected one.
static const double EARLY_SHARE = 0.4;
// Between two reports from the air it does so anywhere, if the two differ by this much and by so
// many times what the receiver's jitter explains. That is four standard deviations.
static const double LEAST_DRIFT_MPS = 3, JITTERS_IN_A_DRIFT = 5;
// A rate of climb from two heights spans at most this time, and is held to this rate.
static const double CLIMB_BASE_S = 8, MOST_CLIMB_MPS = 10;
// An aircraft follows a path while its speed is within these shares of the path's, give or take the
// larger of a speed and a share.
static const tw_range PACES = {0.75, 1.25};
static const double VELOCITY_ERROR_MPS = 3, VELOCITY_ERROR_SHARE = 0.3, CLIMB_ERROR_MPS = 1.5;
// Above this share of its top speed a path is cruising, and the ratio of the speeds is the pace.
static const double CRUISE_SHARE = 0.7;
// An aircraft has stalled on a slow part of its path if it makes under this share of the progress.
static const double STALLED_PACE = 0.4, STALL_EVIDENCE_S = 1.5;
// A turn is steady while its rate is within this share of its mean.
static const double STEADY_TURN_SHARE = 0.4;
// How far from its expected progress an aircraft is looked for.
static const double SEARCH_WINDOW_S = 60;
// This near to a stop an aircraft is there, whichever way it moves.
static const double AT_STOP_M = 3;
// However tight the tolerance, an aircraft this near to its start or goal is at it.
static const tw_separation LEAST_AT_STOP = {25, 10};

static bool is_near_path(const tw_assignment *assignment, const tw_plan *path,
                         const tw_motion *aircraft) {
    return path->count > 0 &&
           tw_offset_within(tw_match_at(path, aircraft, aircraft->time_s).offset_m,
                            assignment->rules.stray);
}

tw_credibility tw_judge_credibility(const tw_supervision *state, const tw_assignment *assignment,
                                    const tw_motion *aircraft) {
    const tw_flight *flight = assignment->flight;
    tw_xyz offset_m = tw_offset_m(aircraft, state->trusted.place, state->trusted.alt_m);
    double elapsed_s = aircraft->time_s - state->trusted.time_s;
    if (isinf(elapsed_s)) {
        offset_m = tw_offset_m(aircraft, flight->stops[0].place, aircraft->alt_m);
        elapsed_s = tw_max(aircraft->time_s - flight->depart_s, 0) + HEAD_START_S;
    }
    double distance_m = tw_xyz_length(offset_m);
    double reach_mps = SPEED_MULTIPLE * flight->vehicle.speed_mps + GALE_MPS;
    // It may be the earlier report that was wrong. A course that was planned from a doubted report
    // is no witness for it.
    if (distance_m <= WILD_FIX_M + reach_mps * (elapsed_s + LATE_FIX_S) ||
        is_near_path(assignment, state->doubted ? &state->former : assignment->course, aircraft)) {
        return TW_CREDIBLE;
    }
    return distance_m <= ANY_SPEED_MPS * (elapsed_s + CLOCK_ERROR_S) ? TW_DOUBTFUL : TW_IMPOSSIBLE;
}

tw_separation tw_stop_tolerance(const tw_assignment *assignment) {
    tw_separation stray = assignment->rules.stray;
    return (tw_separation){tw_max(stray.horizontal_m, LEAST_AT_STOP.horizontal_m),
                           tw_max(stray.vertical_m, LEAST_AT_STOP.vertical_m)};
}

bool tw_is_over(const tw_assignment *assignment, const tw_motion *aircraft, tw_geo place) {
    return tw_xy_length(tw_xyz_flat(tw_offset_m(aircraft, place, 0))) <=
           tw_stop_tolerance(assignment).horizontal_m;
}

// A course that starts or ends on a pad knows the ground there.
static double ground_under_m(const tw_supervision *state, const tw_assignment *assignment,
                             const tw_report *report) {
    const tw_plan *course = assignment->course;
    if (!isnan(report->ground_m) || course->count == 0) {
        return isnan(report->ground_m) ? state->ground_m : report->ground_m;
    }
    const tw_point *first = course->points, *last = first + course->count - 1;
    if (tw_course_lands(assignment) &&
        tw_is_over(assignment, &report->aircraft, tw_point_place(last))) {
        return last->alt_m;
    }
    bool on_pad = assignment->flight->take_off && !tw_is_airborne(state->conformance) &&
                  tw_is_over(assignment, &report->aircraft, tw_point_place(first));
    return on_pad ? first->alt_m : state->ground_m;
}

// How far the aircraft has risen since the report before; 0 unless that is a clear climb.
static double rise_m(const tw_supervision *state, const tw_motion *aircraft) {
    double elapsed_s = aircraft->time_s - state->aircraft.time_s;
    double change_m = aircraft->alt_m - state->aircraft.alt_m;
    return change_m >= CLIMB_ERROR_MPS * elapsed_s ? change_m : 0;
}

void tw_note_height_on_ground(tw_supervision *state, const tw_supervision *before) {
    double risen_m = rise_m(before, &state->aircraft);
    // Only falls count, so that the start of a lift-off is not taken for noise.
    double fall_m = before->aircraft.alt_m - state->aircraft.alt_m;
    if (before->conformance == TW_ON_GROUND && fall_m >= 0) {
        double share = 1 / (FIRST_GUESS_COUNT + (double)++state->jitter_count);
        state->jitter_m = tw_mix(state->jitter_m, fall_m, tw_max(share, JITTER_SHARE));
    }
    // A climb may begin with a rise that is too small to be a clear one.
    state->risen_m = risen_m > 0 ? state->risen_m + risen_m
                     : before->conformance == TW_ON_GROUND
                         ? tw_max(state->aircraft.alt_m - before->aircraft.alt_m, 0)
                         : 0;
}

// This shows a lift-off sooner than the height alone does, if the reports lack a rate of climb.
static bool climbs_steadily(const tw_supervision *state, const tw_motion *aircraft) {
    double risen_m = rise_m(state, aircraft);
    return risen_m > 0 && state->risen_m > 0 &&
           state->risen_m + risen_m >= tw_max(LEAST_RISE_M, JITTERS_IN_A_RISE * state->jitter_m);
}

static bool hints_at_lift_off(const tw_assignment *assignment, const tw_motion *aircraft,
                              double ground_m) {
    double height_m = aircraft->alt_m - ground_m;
    return height_m > HEIGHT_NOISE_M || aircraft->climb_mps >= CLIMB_NOISE_MPS ||
           aircraft->ground_mps >= assignment->flight->vehicle.speed_mps / 2;
}

// An aircraft may stand on its pad for an hour, and one report in thousands is far out. So it takes
// two reports to show a lift-off, unless one is beyond doubt or comes when a lift-off is due.
static bool has_lifted_off(const tw_supervision *state, const tw_assignment *assignment,
                           const tw_motion *aircraft, double ground_m) {
    double height_m = aircraft->alt_m - ground_m;
    bool due = assignment->course->count > 0 && aircraft->time_s > assignment->course->depart_s;
    return !(height_m <= 2 * HEIGHT_NOISE_M) ||
           (height_m > LEAST_LIFT_M && climbs_steadily(state, aircraft)) ||
           (height_m > LEAST_LIFT_M && hints_at_lift_off(assignment, aircraft, ground_m) &&
            (due || hints_at_lift_off(assignment, &state->aircraft, ground_m)));
}

bool tw_seems_grounded(const tw_supervision *state, const tw_assignment *assignment,
                       const tw_report *report) {
    if (report->status != TW_STATUS_UNKNOWN) {
        return report->status == TW_STATUS_ON_GROUND || report->status == TW_STATUS_LANDED;
    }
    const tw_motion *aircraft = &report->aircraft;
    double ground_m = ground_under_m(state, assignment, report);
    bool first_on_pad = state->conformance == TW_UNREPORTED && !state->has_left &&
                        tw_is_over(assignment, aircraft, assignment->flight->stops[0].place);
    if (state->conformance == TW_ON_GROUND || first_on_pad) {
        return !has_lifted_off(state, assignment, aircraft, ground_m);
    }
    // A report may lack the rate of climb, and the last metres of a landing still take time.
    double height_m = aircraft->alt_m - ground_m,
           elapsed_s = aircraft->time_s - state->aircraft.time_s;
    bool sinks = height_m > LEAST_LIFT_M &&
                 state->aircraft.alt_m - aircraft->alt_m > CLIMB_ERROR_MPS * elapsed_s &&
                 elapsed_s >= DIFFERENCING_S.low &&
                 state->aircraft.alt_m - aircraft->alt_m < HEIGHT_NOISE_M;
    bool rises = height_m > LEAST_LIFT_M && !state->has_left && rise_m(state, aircraft) > 0;
    return height_m <= HEIGHT_NOISE_M && !sinks && !rises &&
           !(aircraft->ground_mps >= TW_STILL_MPS) && fabs(aircraft->climb_mps) < CLIMB_NOISE_MPS;
}

bool tw_has_come_down(const tw_supervision *state, const tw_report *report) {
    double ground_m = isnan(report->ground_m) ? state->ground_m : report->ground_m;
    return report->aircraft.alt_m - ground_m <= LEAST_LIFT_M &&
           state->aircraft.alt_m - ground_m <= LEAST_LIFT_M &&
           tw_xy_length(tw_xyz_flat(tw_offset_m(&report->aircraft, state->aircraft.place, 0))) <=
               AT_STOP_M;
}

void tw_note_turn(tw_supervision *state, const tw_supervision *before, bool continuous) {
    double elapsed_s = state->aircraft.time_s - before->aircraft.time_s;
    double turn_deg = remainder(state->aircraft.heading_deg - before->aircraft.heading_deg, 360);
    if (!continuous || state->aircraft.ground_mps < TW_STILL_MPS ||
        state->returning != before->returning) {
        state->turned_deg = state->turned_s = 0;
        return;
    }
    double expected_deg = state->turned_s > 0 ? state->turned_deg / state->turned_s * elapsed_s : 0;
    bool steady = fabs(turn_deg - expected_deg) <= STEADY_TURN_SHARE * fabs(expected_deg);
    state->turned_deg = turn_deg + (steady ? state->turned_deg : 0);
    state->turned_s = elapsed_s + (steady ? state->turned_s : 0);
}

static bool can_difference(double elapsed_s) {
    return elapsed_s >= DIFFERENCING_S.low && elapsed_s <= DIFFERENCING_S.high;
}

// A report that lacks a rate of climb reads as level. Once an aircraft is off its plan, its heights
// must tell: one that sinks onto its pad would otherwise be taken to hover above its neighbours.
static double inferred_climb_mps(const tw_supervision *state, const tw_motion *given,
                                 const tw_path_match *match, tw_separation slack) {
    if (fabs(match->offset_m.z) <= slack.vertical_m) {
        return match->velocity_mps.z;
    }
    // A likely track begins at an earlier report, and the longer base has less noise.
    double base_s = given->time_s - state->likely.depart_s;
    double from_m = state->likely.points[0].alt_m;
    if (base_s > CLIMB_BASE_S) {
        base_s = given->time_s - state->aircraft.time_s;
        from_m = state->aircraft.alt_m;
    }
    return can_difference(base_s)
               ? tw_clamp((given->alt_m - from_m) / base_s, -MOST_CLIMB_MPS, MOST_CLIMB_MPS)
               : 0;
}

// How the aircraft has moved since the report before, and how it was expected to.
typedef struct {
    tw_xy moved_mps, expected_mps;
} movement;

// Two positions give the mean velocity between them, so what `path` has turned or braked since the
// middle of that time is added.
static movement difference(const tw_motion *before, const tw_motion *given, const tw_plan *path,
                           const tw_path_match *match) {
    double elapsed_s = given->time_s - before->time_s, half_s = tw_min(elapsed_s, 1) / 2;
    if (path->count == 0 || before->time_s < path->depart_s ||
        given->time_s + half_s > tw_plan_arrival_s(path)) {
        return (movement){
            tw_xy_scale(tw_xyz_flat(tw_offset_m(given, before->place, 0)), -1 / elapsed_s),
            tw_xyz_flat(match->velocity_mps)};
    }
    // A path is made of lines, and the velocity of one line can be half a line ahead or behind.
    tw_xyz ahead_m = tw_xyz_sub(tw_match_at(path, given, given->time_s + half_s).offset_m,
                                tw_match_at(path, given, given->time_s - half_s).offset_m);
    tw_xyz drift_m =
        tw_xyz_sub(tw_match_at(path, before, before->time_s).offset_m, match->offset_m);
    tw_xy expected = tw_xy_scale(tw_xyz_flat(ahead_m), 0.5 / half_s);
    return (movement){tw_xy_add(expected, tw_xy_scale(tw_xyz_flat(drift_m), 1 / elapsed_s)),
                      expected};
}

// The expected velocity has no noise, so it stands until the positions begin to tell against it.
static tw_xy inferred_velocity_mps(const tw_supervision *state, const tw_assignment *assignment,
                                   const tw_motion *given, const tw_plan *path,
                                   const tw_path_match *match) {
    double elapsed_s = given->time_s - state->aircraft.time_s;
    if (!can_difference(elapsed_s)) {
        return tw_xyz_flat(match->velocity_mps);
    }
    movement seen = difference(&state->aircraft, given, path, match);
    double drift_mps = tw_xy_distance(seen.moved_mps, seen.expected_mps);
    double offset_m = tw_xy_length(tw_xyz_flat(match->offset_m));
    double slack_m = tw_expectation_slack(assignment).horizontal_m;
    bool departs =
        !(offset_m <= slack_m) ||
        (offset_m > EARLY_SHARE * slack_m && drift_mps > VELOCITY_ERROR_MPS) ||
        (tw_is_airborne(state->conformance) &&
         drift_mps > tw_max(LEAST_DRIFT_MPS, JITTERS_IN_A_DRIFT * state->jitter_m / elapsed_s));
    bool possible =
        tw_xy_length(seen.moved_mps) <= SPEED_MULTIPLE * assignment->flight->vehicle.speed_mps;
    return departs && possible ? seen.moved_mps : seen.expected_mps;
}

tw_motion tw_complete_motion(const tw_supervision *state, const tw_assignment *assignment,
                             const tw_motion *given) {
    tw_motion motion = *given;
    bool lacks_velocity = isnan(given->heading_deg) || isnan(given->ground_mps);
    bool lacks_climb = given->climb_mps == 0 && state->likely.count > 0;
    if (!lacks_velocity && !lacks_climb) {
        return motion;
    }
    const tw_plan *expected = state->likely.count ? &state->likely : assignment->course;
    tw_path_match match = {.offset_m.x = INFINITY};
    if (expected->count > 0) {
        match = tw_match_at(expected, given, given->time_s);
    }
    if (lacks_climb) {
        motion.climb_mps =
            inferred_climb_mps(state, given, &match, tw_expectation_slack(assignment));
    }
    if (!lacks_velocity) {
        return motion;
    }
    tw_xy velocity = inferred_velocity_mps(state, assignment, given, expected, &match);
    if (isnan(motion.heading_deg)) {
        motion.heading_deg = fmod(atan2(velocity.x, velocity.y) / TW_RAD + 360, 360);
    }
    if (isnan(motion.ground_mps)) {
        motion.ground_mps = tw_xy_length(velocity);
    }
    return motion;
}

// On a vertical leg the velocity may say nothing, so the progress since the last match must.
static bool has_stalled(const tw_supervision *state, const tw_path_match *match, double time_s) {
    double elapsed_s = time_s - state->matched_s;
    return elapsed_s >= STALL_EVIDENCE_S &&
           match->time_s - state->progress_s < STALLED_PACE * elapsed_s;
}

tw_following tw_judge_following(const tw_supervision *state, const tw_assignment *assignment,
                                const tw_motion *aircraft, bool former, bool continuous) {
    const tw_plan *path = former ? &state->former : assignment->course;
    if (path->count == 0) {
        return (tw_following){.pace = 1};
    }
    bool was_matched = continuous && state->follows_former == former &&
                       (former || state->matched_s >= path->depart_s);
    double expected_s = was_matched ? state->progress_s : aircraft->time_s;
    tw_range window_s = {-INFINITY, INFINITY};
    if (was_matched && state->follows) {
        expected_s = tw_expected_progress_s(state, aircraft->time_s);
        window_s = (tw_range){state->progress_s - SEARCH_WINDOW_S, expected_s + SEARCH_WINDOW_S};
    }
    if (continuous && !former && state->via_reached < tw_via_count(assignment->flight)) {
        window_s.high = tw_min(window_s.high, assignment->via_times_s[state->via_reached]);
        window_s.low = tw_min(window_s.low, window_s.high);
    }
    // With nothing else to go by, an aircraft that could be on either of two passes is on the
    // first.
    if (!continuous && aircraft->ground_mps < TW_STILL_MPS) {
        expected_s = path->depart_s;
    }
    tw_path_match match = tw_match_nearest(path, aircraft, window_s, expected_s);
    tw_xy planned = tw_xyz_flat(match.velocity_mps);
    tw_xy flown = tw_xyz_flat(tw_motion_velocity_mps(aircraft));
    double planned_mps = tw_xy_length(planned), pace = state->pace;
    // One that is braking towards home has not merely found a slower pace.
    if (planned_mps > CRUISE_SHARE * assignment->flight->vehicle.speed_mps &&
        !state->turning_home) {
        pace = tw_clamp(tw_xy_dot(flown, planned) / (planned_mps * planned_mps), PACES.low,
                        PACES.high);
    }
    bool near = tw_offset_within(match.offset_m, assignment->rules.stray);
    bool moves_along = tw_xy_distance(flown, tw_xy_scale(planned, pace)) <=
                       tw_max(VELOCITY_ERROR_MPS, VELOCITY_ERROR_SHARE * aircraft->ground_mps);
    // A report that lacks a rate of climb reads as level, so only a clear one can tell against a
    // path.
    moves_along =
        moves_along && (fabs(aircraft->climb_mps) < CLIMB_ERROR_MPS ||
                        fabs(aircraft->climb_mps - pace * match.velocity_mps.z) < CLIMB_ERROR_MPS ||
                        aircraft->climb_mps * match.velocity_mps.z > CLIMB_ERROR_MPS);
    bool over = match.time_s >= tw_plan_arrival_s(path);
    bool stalled = was_matched && fabs(aircraft->climb_mps) < CLIMB_NOISE_MPS &&
                   aircraft->ground_mps < TW_STILL_MPS &&
                   (has_stalled(state, &match, aircraft->time_s) ||
                    (!state->follows && tw_xyz_length(match.velocity_mps) > 0));
    return (tw_following){near, near && moves_along && !stalled && !over, match.time_s, pace};
}

bool tw_has_reached(const tw_supervision *state, const tw_assignment *assignment,
                    const tw_motion *aircraft, const tw_stop *stop) {
    tw_xy ahead = tw_xyz_flat(tw_offset_m(aircraft, stop->place, 0));
    tw_xy before = tw_xyz_flat(tw_offset_m(aircraft, state->aircraft.place, 0));
    double distance_m = tw_xy_length(ahead);
    double nearest_m = tw_xy_distance(ahead, tw_xy_nearest(ahead, before, (tw_xy){0, 0}));
    bool receding = nearest_m < distance_m && aircraft->time_s > state->aircraft.time_s;
    return distance_m <= stop->radius_m + AT_STOP_M ||
           (receding && nearest_m <= stop->radius_m + tw_stop_tolerance(assignment).horizontal_m);
}
