#include "planners/route/straight_leads.h"

#include <stdio.h>

// A transition changes speed, so it is checked against moving things in this many parts.
enum {
    TRANSITION_PARTS = 6
};
// What a planner's own bounds may give away beside a joint.
static const double SPARE_M = 0.1;
// A runway leg is tried this much lower than it is flown, for the rounding of its points.
static const double RUNWAY_SPARE_M = 0.02;
// The ways on from a joint that are tried: shares of the tightest turn and of the steepest slope.
static const double TURN_SHARES[] = {1, -1, 0.5, -0.5, 0},
                    SLOPE_SHARES[] = {0, 0.9, -0.9, 0.45, -0.45};
// Each is this many turn radii long, which is three quarters of the tightest circle.
static const double WAY_ON_RADII = 1.5 * M_PI;

typedef struct {
    const tw_problem *problem;
    const tw_route_settings *settings;
    const tw_flight_end *end;
    bool departs;
} choosing;

static bool transition_is_clear(const choosing *work, const tw_segment *line, tw_range times_s) {
    tw_xyz slow = tw_segment_first_point(line), fast = tw_segment_last_point(line);
    tw_xyzt before = {0};
    for (int i = 0; i <= TRANSITION_PARTS; i++) {
        double share = (double)i / TRANSITION_PARTS;
        tw_xyzt at =
            tw_xyz_at(tw_xyz_mix(slow, fast, work->departs ? share * share : share * (2 - share)),
                      tw_mix(times_s.low, times_s.high, share));
        if (i > 0 && !tw_scene_clear(work->problem->scene, before, at)) {
            return false;
        }
        before = at;
    }
    return true;
}

// For all but the legs to and from the ground.
static bool is_clear_aloft(const choosing *work, const tw_lead *lead) {
    tw_scene *scene = work->problem->scene;
    tw_range times_s = {work->end->t_s, work->end->t_s};
    for (size_t i = 0; i < lead->count; i++) {
        const tw_segment *segment = &lead->segments[i];
        times_s = (tw_range){times_s.high, times_s.high + lead->durations_s[i]};
        if (segment->phase == TW_PHASE_TRANSITION
                ? !transition_is_clear(work, segment, times_s)
                : segment->phase != TW_PHASE_GROUND &&
                      !tw_scene_segment_clear(scene, segment, times_s)) {
            return false;
        }
    }
    tw_xyzt low = tw_xyz_at(lead->joint.at, work->departs ? times_s.high : work->end->t_s),
            high = low;
    low.z -= SPARE_M;
    high.z += SPARE_M;
    return tw_scene_clear(scene, low, high);
}

// Whether some steady turn leads on from the joint, or for an arrival leads up to it.
static bool has_way_on(const choosing *work, const tw_lead *lead) {
    const tw_problem *problem = work->problem;
    tw_xyz joint = lead->joint.at;
    tw_path_limits limits = tw_limits_at(problem->dynamics, joint.z);
    tw_pose pose = {joint.x, joint.y, lead->joint.yaw + (work->departs ? 0 : M_PI)};
    double length_m = WAY_ON_RADII * limits.radius_m;
    double t_s = work->end->t_s + (work->departs ? lead->time_s : 0);
    for (size_t i = 0; i < sizeof SLOPE_SHARES / sizeof *SLOPE_SHARES; i++) {
        double slope = SLOPE_SHARES[i] *
                       ((SLOPE_SHARES[i] > 0) == work->departs ? limits.climb : limits.descent);
        for (size_t k = 0; k < sizeof TURN_SHARES / sizeof *TURN_SHARES; k++) {
            tw_segment way = tw_arc_segment(pose, TURN_SHARES[k] / limits.radius_m, length_m,
                                            joint.z, joint.z + slope * length_m);
            if (tw_scene_segment_clear(problem->scene, &way, (tw_range){t_s, t_s})) {
                return true;
            }
        }
    }
    return false;
}

// The scene knows only the band, so the verifier is asked about a climb-out or a glide.
static bool judge_runway(const choosing *work, const tw_lead *lead, tw_fault *fault,
                         tw_error *error) {
    const tw_problem *problem = work->problem;
    const tw_segment *leg = &lead->segments[work->departs ? 0 : lead->count - 1];
    tw_point points[2];
    for (int i = 0; i < 2; i++) {
        tw_xyz at = i ? tw_segment_last_point(leg) : tw_segment_first_point(leg);
        tw_geo place = tw_frame_to_geo(tw_scene_frame(problem->scene), tw_xyz_flat(at));
        points[i] = (tw_point){.t_s = i * lead->ground_s,
                               .lat = place.lat,
                               .lon = place.lon,
                               .alt_m = at.z - RUNWAY_SPARE_M,
                               .phase = work->departs ? TW_STEP_CLIMB_OUT : TW_STEP_GLIDE};
    }
    double from_s = work->end->t_s + (work->departs ? 0 : lead->time_s - lead->ground_s);
    tw_plan plan = {.vehicle_id = problem->flight->vehicle.id,
                    .depart_s = problem->flight->depart_s + from_s,
                    .points = points,
                    .count = 2};
    tw_verdict verdict;
    if (!tw_verify_airspace(&plan, problem->flight, work->settings->airspace,
                            &work->settings->rules, problem->scratch, &verdict, error)) {
        return false;
    }
    *fault = verdict.fault;
    return true;
}

// `fault` is that of the model's best lead, if the verifier found one.
static void explain(const choosing *work, const tw_lead *best, const tw_fault *fault,
                    tw_lead_choice *choice) {
    const tw_frame *frame = tw_scene_frame(work->problem->scene);
    const char *deed = work->problem->dynamics->model->transitions ? "transition"
                       : work->departs                             ? "climb out"
                                                                   : "glide in";
    snprintf(
        choice->cause, sizeof choice->cause,
        "leaves no room to %s: on its best course, %.0f degrees, %.190s", deed,
        fmod(tw_frame_heading_deg(frame, tw_xyz_flat(best->joint.at), best->joint.yaw) + 360, 360),
        fault->kind != TW_FAULT_NONE ? fault->message
                                     : "it would leave the band, or meet a zone or traffic");
}

bool tw_choose_straight_lead(const tw_problem *problem, const tw_route_settings *settings,
                             const tw_flight_end *end, bool departs, tw_lead_choice *choice,
                             tw_error *error) {
    const choosing work = {problem, settings, end, departs};
    const tw_motion_model *model = problem->dynamics->model;
    choice->found = false;
    tw_lead lead;
    for (int i = 0; (departs ? model->lead_in : model->lead_out)(problem->dynamics, end, i, &lead);
         i++) {
        bool clear = is_clear_aloft(&work, &lead);
        tw_fault fault = {0};
        if (model->needs_runway && (clear || i == 0) &&
            !judge_runway(&work, &lead, &fault, error)) {
            return false;
        }
        if (!clear || fault.kind != TW_FAULT_NONE) {
            if (i == 0) {
                explain(&work, &lead, &fault, choice);
            }
            continue;
        }
        bool leads_on = has_way_on(&work, &lead);
        if (leads_on || !choice->found) {
            choice->found = true;
            choice->lead = lead;
        }
        if (leads_on) {
            break;
        }
    }
    return true;
}
