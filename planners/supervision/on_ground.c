// What the state machine does at either end of a flight: waiting on the ground, and landing.
#include "planners/plan/progress.h"
#include "planners/supervision/evidence.h"
#include "planners/supervision/match.h"
#include "planners/supervision/transitions.h"
#include "planners/vehicle/motion_model.h"

// The least time between two plans for an aircraft that is late on the ground.
static const double RESCHEDULE_EVERY_S = 5;
// An aircraft on wings may come to rest this far from where its plan touches down.
static const double LANDING_ROLL_M = 300;
// An aircraft this far below its goal has begun to land.
static const double LANDING_BEGUN_M = 2;
// One that ignores its plans is landing at home if it comes down faster than this over its start.
static const double SINKING_MPS = 0.5;

static bool is_at_end(const tw_report_step *now) {
    const tw_assignment *assignment = now->assignment;
    const tw_plan *course = assignment->course;
    tw_geo end = tw_point_place(&course->points[course->count - 1]);
    bool rolls = now->before.has_left && !tw_has_rotors(&assignment->flight->vehicle);
    return now->aircraft.time_s > course->depart_s &&
           (tw_is_over(assignment, &now->aircraft, end) ||
            (rolls && tw_xyz_length(tw_offset_m(&now->aircraft, end, now->aircraft.alt_m)) <=
                          LANDING_ROLL_M));
}

static bool is_at_goal(const tw_report_step *now) {
    return now->assignment->routed && is_at_end(now);
}

bool tw_is_at_start(const tw_report_step *now) {
    return tw_is_over(now->assignment, &now->aircraft, now->assignment->flight->stops[0].place);
}

// Away from its pads, an aircraft that is low and slow may be hovering, so it takes more to show
// that it is down.
bool tw_is_on_ground(const tw_report_step *now) {
    return tw_seems_grounded(&now->before, now->assignment, now->report) &&
           (now->report->status != TW_STATUS_UNKNOWN || now->assignment->ended ||
            (tw_course_lands(now->assignment) && is_at_end(now)) ||
            (tw_is_at_start(now) && now->assignment->flight->take_off) ||
            ((!now->before.has_left || tw_has_come_down(&now->before, now->report)) &&
             !tw_step_fits(now, now->assignment->course)) ||
            (!tw_takes_plans(now->before.conformance) && tw_is_at_start(now)));
}

void tw_stay_on_ground(tw_report_step *now) {
    tw_supervision *state = now->state;
    const tw_assignment *assignment = now->assignment;
    const tw_plan *course = assignment->course;
    bool at_goal = is_at_goal(now), said_landed = now->report->status == TW_STATUS_LANDED;
    // A round trip's goal is its start, and an autopilot may say "landed" before it has flown.
    bool has_flown =
        state->has_left || (!tw_is_at_start(now) && (at_goal || said_landed)) ||
        (said_landed && at_goal && now->aircraft.time_s > tw_plan_arrival_s(course) - TW_ARRIVAL_S);
    bool skipped_via = now->continuous && state->via_reached < tw_via_count(assignment->flight);
    tw_plan former = tw_is_airborne(state->conformance) ? (tw_plan){0} : state->former;
    tw_leave_the_air(state, TW_ON_GROUND);
    tw_note_height_on_ground(state, &now->before);
    state->strayed = false;
    if (assignment->ended) {
        return;
    }
    if (has_flown) {
        now->directives->ending = at_goal && !skipped_via ? TW_ARRIVED : TW_LANDED_ELSEWHERE;
        return;
    }
    if (former.count > 0 && now->aircraft.time_s < former.depart_s + TW_TAKE_UP_S) {
        state->former = former;
    }
    if (course->count > 0 && now->aircraft.time_s > course->depart_s) {
        tw_measure_deviation(now);
    }
    if (state->strayed) {
        tw_ask_for_plan(now, RESCHEDULE_EVERY_S);
    }
}

bool tw_has_begun_landing(const tw_supervision *state, const tw_assignment *assignment) {
    const tw_plan *course = assignment->course;
    if (assignment->flight->take_off && state->has_left &&
        state->aircraft.climb_mps < -SINKING_MPS && !tw_takes_plans(state->conformance) &&
        tw_is_over(assignment, &state->aircraft, assignment->flight->stops[0].place)) {
        return true;
    }
    if (!tw_course_lands(assignment) ||
        (assignment->routed && state->via_reached < tw_via_count(assignment->flight)) ||
        !tw_is_over(assignment, &state->aircraft,
                    tw_point_place(&course->points[course->count - 1]))) {
        return false;
    }
    tw_motion top = tw_plan_motion(course, tw_cruise_s(assignment->flight, course).high);
    return state->aircraft.alt_m < top.alt_m - LANDING_BEGUN_M;
}
