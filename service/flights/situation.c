#include "service/flights/situation.h"

#include "planners/plan/progress.h"
#include "planners/rendezvous/rendezvous.h"
#include "planners/supervision/match.h"
#include "service/flights/request.h"
#include "service/flights/traffic.h"

// A course is kept for this long after it has been flown, since a report may be that old.
static const double KEPT_COURSE_S = 30;
// A likely track is drawn this far past the join, which may be put off to suit its points.
static const double TRACK_PAST_JOIN_S = 10;
// An aircraft that has missed its departure is given this share of its lateness to get ready.
static const double READINESS_SHARE = 0.25, LONGEST_READINESS_S = 30;

static void wait_on_ground(tw_situation *now) {
    double late_s = now->strayed_m > 0 ? now->now_s - now->flight.depart_s : 0;
    double last_s = now->flight.depart_s + now->flight.max_delay_s;
    double ready_s = now->join_s + tw_clamp(READINESS_SHARE * late_s, 0, LONGEST_READINESS_S);
    now->rest = now->flight;
    now->rest.depart_s = tw_max(now->flight.depart_s, tw_whole_ms(ready_s));
    now->rest.max_delay_s = tw_max(last_s - now->rest.depart_s, 0);
}

// `progress_s` is how far along its course the aircraft is at the join. It has passed the via
// points that it has been seen to reach and, if it is `on_path`, those that its course has passed
// by then.
static bool resume(tw_situation *now, double progress_s, bool on_path) {
    const tw_flight_row *row = now->row;
    tw_arena *arena = now->reviser->arena;
    now->airborne = true;
    now->via_passed = row->supervision.via_reached;
    while (on_path && now->via_passed < row->via_count &&
           row->via_times_s[now->via_passed] <= progress_s) {
        now->via_passed++;
    }
    now->unflown = row->unflown;
    if ((row->state == TW_STATE(ACTIVE) &&
         !tw_plan_cut(&row->course, progress_s, INFINITY, arena, &now->unflown)) ||
        !tw_flight_resume(&now->flight, &now->aircraft, now->via_passed, arena, &now->rest)) {
        return false;
    }
    now->rest.land = row->request->land;
    if (on_path && row->state == TW_STATE(ACTIVE) && !tw_is_diversion(now)) {
        double done_s = now->via_passed < row->via_count
                            ? row->via_times_s[now->via_passed]
                            : tw_cruise_s(&now->flight, &row->course).high;
        if (!tw_credit_dwell(&now->rest, done_s - progress_s, arena)) {
            return false;
        }
    }
    return true;
}

// From when no new plan is of use. For an aircraft that reports from the air, a wait over the pad
// is no part of the landing.
static double landing_s(const tw_situation *now) {
    const tw_flight_row *row = now->row;
    const tw_plan *course = &row->course;
    if (row->state != TW_STATE(ACTIVE) && !tw_is_sent_to_site(row)) {
        return tw_plan_arrival_s(course);
    }
    tw_range descent_s = {tw_cruise_s(&now->flight, course).high, INFINITY}, hover_s;
    bool waits = tw_is_airborne(row->supervision.conformance) &&
                 now->flight.stops[now->flight.stop_count - 1].dwell_s == 0 &&
                 tw_find_last_hover(course, descent_s, TW_BRIEF_WAIT_S, &hover_s);
    return waits ? hover_s.high : descent_s.low;
}

double tw_way_out_ends_s(const tw_situation *now) {
    const tw_flight_row *row = now->row;
    tw_range climb_s = {-INFINITY, row->clear_s}, hover_s;
    bool waits = row->state == TW_STATE(ACTIVE) && tw_is_airborne(row->supervision.conformance) &&
                 row->clear_s > now->now_s &&
                 tw_find_last_hover(&row->course, climb_s, TW_BRIEF_WAIT_S, &hover_s);
    return waits ? hover_s.low : row->clear_s;
}

// The end of a take-off, which is finished first.
static double climbed_s(const tw_situation *now) {
    return now->row->state == TW_STATE(ACTIVE) && now->take_off != TW_BREAK_OFF
               ? tw_way_out_ends_s(now)
               : -INFINITY;
}

static bool follow_course(tw_situation *now) {
    const tw_flight_row *row = now->row;
    const tw_supervision *state = &row->supervision;
    now->join_s = tw_plan_join_s(&row->course, tw_max(now->join_s, climbed_s(now)));
    now->settled = now->join_s >= landing_s(now) - TW_TICK_S;
    now->aircraft = tw_plan_motion(&row->course, now->join_s);
    double heard_s = tw_is_airborne(state->conformance) ? state->aircraft.time_s : INFINITY;
    return now->settled ||
           (tw_plan_cut(&row->course,
                        tw_min(now->now_s - KEPT_COURSE_S - row->course.error.time_s, heard_s),
                        INFINITY, now->reviser->arena, &now->until_join) &&
            resume(now, now->join_s, true));
}

// Within the slack, an offset from the path is more likely noise than not. Starting on the path
// also keeps the start clear of whatever the path only just clears.
static void snap_to_course(const tw_assignment *assignment, tw_supervision *state) {
    double progress_s = tw_expected_progress_s(state, state->aircraft.time_s);
    tw_path_match match = tw_match_at(assignment->course, &state->aircraft, progress_s);
    if (tw_offset_within(match.offset_m, tw_expectation_slack(assignment))) {
        tw_motion there = tw_plan_motion(assignment->course, progress_s);
        state->aircraft.place = there.place;
        state->aircraft.alt_m = there.alt_m;
    }
}

static bool follow_report(tw_situation *now, const tw_assignment *assignment) {
    tw_supervision state = now->row->supervision;
    bool follows = state.follows && !state.follows_former && now->row->course.count > 0;
    if (follows) {
        snap_to_course(assignment, &state);
        double climb_left_s = climbed_s(now) - tw_expected_progress_s(&state, now->join_s);
        now->join_s += tw_max(climb_left_s, 0) / state.pace;
    }
    if (!tw_likely_track(&state, assignment, now->join_s + TRACK_PAST_JOIN_S, now->reviser->arena,
                         &now->until_join)) {
        return false;
    }
    now->join_s = tw_plan_join_s(&now->until_join, tw_max(now->join_s, state.aircraft.time_s));
    now->aircraft = tw_plan_motion(&now->until_join, now->join_s);
    double progress_s = follows ? tw_expected_progress_s(&state, now->join_s) : state.progress_s;
    now->settled =
        state.returning || tw_has_begun_landing(&state, assignment) ||
        (follows && (assignment->routed || assignment->to_site) && progress_s >= landing_s(now));
    return now->settled || resume(now, progress_s, follows);
}

// The course may be newer than the judgement of the latest report, so the two are compared afresh.
static void compare_report(tw_situation *now, const tw_assignment *assignment) {
    const tw_supervision *state = &now->row->supervision;
    const tw_plan *course = assignment->course;
    const tw_motion *aircraft = &state->aircraft;
    bool aloft = tw_is_airborne(state->conformance);
    if (!aloft && !(state->conformance == TW_ON_GROUND && state->strayed)) {
        return;
    }
    tw_path_match match = {.offset_m =
                               tw_offset_m(aircraft, now->flight.stops[0].place, aircraft->alt_m)};
    bool on_course = false;
    if (course->count > 0) {
        match = tw_match_at(course, aircraft, aircraft->time_s);
        on_course = aircraft->time_s >= course->depart_s &&
                    now->join_s < tw_plan_arrival_s(course) &&
                    tw_match_fits(&match, aircraft, tw_expectation_slack(assignment));
    }
    now->off_course =
        !aloft || state->returning || (state->conformance != TW_ON_PLAN && !on_course);
    if (now->off_course && (state->plan_wanted || !aloft || course->count == 0)) {
        now->strayed_m = tw_max(tw_xyz_length(match.offset_m), 1);
    }
}

static bool find_wind(const tw_situation *now, const tw_motion *at, tw_xy *wind_mps,
                      tw_error *error) {
    const tw_surroundings *world = &now->reviser->surroundings;
    tw_job_region region = {tw_bounds_of(at->place), at->time_s, at->time_s};
    tw_snapshot snapshot = {0};
    tw_route_settings settings;
    bool found =
        world->open_airspace(world->context, &region, now->reviser->arena, &snapshot, error) &&
        tw_job_settings_within(now->request, &(tw_job_context){.airspace = snapshot.airspace},
                               &region, now->reviser->arena, &settings, error);
    if (found) {
        *wind_mps = tw_wind_at(&settings.airspace->wind, at->place, at->alt_m, at->time_s, NULL);
    }
    tw_snapshot_close(&snapshot);
    return found;
}

// A fixed wing leaves a formation at whatever airspeed it has there.
static bool keep_formation_speed(tw_situation *now, tw_error *error) {
    const tw_flight_row *row = now->row;
    tw_vehicle *vehicle = &now->rest.vehicle;
    if (!now->airborne || now->settled || row->formation_separation.horizontal_m == 0 ||
        row->course.count == 0 || tw_can_hover(vehicle)) {
        return true;
    }
    tw_motion planned = tw_plan_motion(&row->course, now->join_s);
    tw_xy wind_mps;
    if (!find_wind(now, &planned, &wind_mps, error)) {
        return false;
    }
    tw_range range = tw_follower_envelope(vehicle, wind_mps).speed_mps;
    vehicle->speed_mps = tw_clamp(
        tw_xyz_distance(tw_motion_velocity_mps(&planned), (tw_xyz){wind_mps.x, wind_mps.y, 0}),
        range.low, range.high);
    return true;
}

bool tw_situation_open(const tw_reviser *reviser, const tw_flight_row *row, double lead_s,
                       tw_take_off_choice take_off, tw_situation *situation, tw_error *error) {
    const tw_surroundings *world = &reviser->surroundings;
    tw_situation *now = situation;
    *now = (tw_situation){.reviser = reviser, .row = row, .take_off = take_off};
    Talweg__V1__JobRequest *commitment;
    tw_flight_order order;
    if (!world->load_commitment(world->context, row->job_id, reviser->arena, &commitment, error) ||
        !(tw_rebuild_request(row, commitment, reviser->arena, &order) || tw_no_memory(error)) ||
        !tw_job_flight(order.job, order.index, row->first_depart_s, reviser->arena, &now->flight,
                       error)) {
        return false;
    }
    now->request = order.job;
    now->flight.land |= tw_is_sent_to_site(row);
    now->now_s = world->now_s(world->context);
    now->join_s = tw_whole_ms(now->now_s + lead_s);
    tw_assignment assignment = tw_assignment_of(reviser->config, row, &now->flight);
    compare_report(now, &assignment);
    if (take_off == TW_STAY_DOWN || tw_waits_on_ground(row, now->join_s)) {
        wait_on_ground(now);
        return true;
    }
    return (now->off_course ? follow_report(now, &assignment) : follow_course(now))
               ? keep_formation_speed(now, error)
               : tw_no_memory(error);
}
