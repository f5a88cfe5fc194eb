#include "planners/vehicle/vtol/leads.h"

#include "planners/vehicle/course.h"
#include "planners/vehicle/multirotor/corners.h"
#include "planners/vehicle/multirotor/model.h"
#include "planners/vehicle/vtol/model.h"
#include "planners/vehicle/vtol/transition.h"

// The ground under a transition is sampled this often, and a height that has to be changed is put
// this far inside what the samples allow.
static const double SAMPLE_M = 10, BAND_ROOM_M = 3;
// The most that a transition is raised to give the wing flight beyond it more room.
static const double MOST_RAISE_M = 80;
// An aircraft that is slower than this starts as from rest.
static const double AT_REST_MPS = 0.1;
// An aircraft that is moving brakes over this many stopping distances.
static const double BRAKING_GUARD = 1.001;

// The ways to place a transition on one course. The last two take the most hovering, so they are
// tried only after the first two have been tried on every course.
enum {
    NEAREST_HEIGHT,
    RAISED,
    BACKED_OFF,
    BACKED_OFF_AND_RAISED,
    PLACEMENTS
};

// A transition and the level wing flight beside it, from the slow end.
typedef struct {
    tw_xyz at_rest, on_wings, joint;
    double yaw, wing_mps;
} transition_line;

// The heights at which a level line keeps to the band. There are none if `low` is above `high`.
static tw_range level_heights(tw_scene *scene, tw_xy from, tw_xy to) {
    tw_range band = tw_scene_agl(scene), heights = {-INFINITY, INFINITY};
    int steps = 1 + (int)(tw_xy_distance(from, to) / SAMPLE_M);
    for (int i = 0; i <= steps; i++) {
        double ground_m = tw_scene_ground_m(scene, tw_xy_mix(from, to, (double)i / steps));
        if (!isnan(ground_m)) {
            heights = (tw_range){tw_max(heights.low, ground_m + band.low),
                                 tw_min(heights.high, ground_m + band.high)};
        }
    }
    return heights;
}

static double height_among(tw_range heights, double z, bool raised) {
    if (!raised && z >= heights.low && z <= heights.high) {
        return z;
    }
    double room_m = tw_min(BAND_ROOM_M, (heights.high - heights.low) / 2);
    return tw_min(tw_max(z, heights.low + room_m) + (raised ? MOST_RAISE_M : 0),
                  heights.high - room_m);
}

// `hovering` is where the aircraft is at rest before it departs, or has to be after it arrives.
static bool lay_transition(const tw_dynamics *dynamics, const tw_flight_end *end, tw_xyz hovering,
                           bool departs, int choice, transition_line *line) {
    tw_courses courses = tw_courses_at(dynamics, end);
    if (choice >= courses.count * PLACEMENTS) {
        return false;
    }
    int placement = choice / (2 * courses.count) * 2 + choice % 2;
    line->yaw = tw_course_yaw(&courses, choice / 2 % courses.count);
    line->wing_mps = tw_wing_speed_mps(dynamics, tw_xyz_at(hovering, end->t_s), line->yaw);
    double length_m = tw_transition_length_m(dynamics, line->wing_mps, 0, line->wing_mps);
    double whole_m = length_m + line->wing_mps * tw_settling_s(dynamics->vehicle);
    tw_xy outward = tw_xy_unit(departs ? line->yaw : line->yaw + M_PI);
    tw_xy slow = tw_xy_sub(tw_xyz_flat(hovering),
                           tw_xy_scale(outward, placement >= BACKED_OFF ? whole_m : 0));
    tw_xy fast = tw_xy_add(slow, tw_xy_scale(outward, length_m));
    tw_xy joint = tw_xy_add(slow, tw_xy_scale(outward, whole_m));
    double z = height_among(level_heights(end->scene, slow, joint), hovering.z,
                            placement == RAISED || placement == BACKED_OFF_AND_RAISED);
    line->at_rest = (tw_xyz){slow.x, slow.y, z};
    line->on_wings = (tw_xyz){fast.x, fast.y, z};
    line->joint = (tw_xyz){joint.x, joint.y, z};
    return true;
}

// A straight line on rotors, from rest to rest.
static void add_hover(const tw_dynamics *rotors, tw_xyz from, tw_xyz to, double t_s,
                      tw_lead *lead) {
    tw_corner corners[2] = {{.at = from}, {.at = to}};
    if (tw_xyz_distance(from, to) > 0) {
        tw_rotor_shape(rotors, t_s, corners, 2);
        tw_rotor_pace(rotors, 0, corners, 2);
        tw_lead_add(lead, tw_line_segment(from, to, TW_PHASE_HOVER), corners[1].t_s);
    }
}

static void add_level_line(tw_xyz from, tw_xyz to, tw_phase phase, double mean_mps, tw_lead *lead) {
    tw_lead_add(lead, tw_line_segment(from, to, phase), tw_xyz_distance(from, to) / mean_mps);
}

// Adds the take-off, or the braking of an aircraft that is moving, and gives where it then rests.
static tw_xyz come_to_rest(const tw_dynamics *rotors, const tw_flight_end *start, tw_lead *lead) {
    double speed_mps = tw_xyz_length(start->velocity_mps);
    tw_xyz at = start->stop.at;
    tw_lead vertical;
    if (start->on_ground && tw_multirotor_model.lead_in(rotors, start, 0, &vertical)) {
        tw_lead_add(lead, vertical.segments[0], vertical.time_s);
    } else if (speed_mps > AT_REST_MPS) {
        double braking_s = BRAKING_GUARD * speed_mps / tw_rotor_accel_mps2(rotors->vehicle);
        at = tw_xyz_add(at, tw_xyz_scale(start->velocity_mps, braking_s / 2));
        tw_lead_add(lead, tw_line_segment(start->stop.at, at, TW_PHASE_HOVER), braking_s);
        lead->speed_mps = speed_mps;
    }
    return at;
}

bool tw_vtol_lead_in(const tw_dynamics *dynamics, const tw_flight_end *start, int choice,
                     tw_lead *lead) {
    *lead = (tw_lead){.joint = start->stop};
    if (!start->in_hover) {
        return choice == 0;
    }
    tw_vehicle multirotor = tw_vtol_flown_as(dynamics->vehicle, TW_STEP_HOVER);
    tw_dynamics rotors = tw_dynamics_in(&multirotor, &dynamics->air, (tw_box){0});
    tw_xyz hovering = come_to_rest(&rotors, start, lead);
    transition_line line;
    if (!lay_transition(dynamics, start, hovering, true, choice, &line)) {
        return false;
    }
    add_hover(&rotors, hovering, line.at_rest, start->t_s + lead->time_s, lead);
    add_level_line(line.at_rest, line.on_wings, TW_PHASE_TRANSITION, line.wing_mps / 2, lead);
    add_level_line(line.on_wings, line.joint, TW_PHASE_WING, line.wing_mps, lead);
    lead->joint = (tw_waypoint){.at = line.joint, .has_yaw = true, .yaw = line.yaw};
    return true;
}

bool tw_vtol_lead_out(const tw_dynamics *dynamics, const tw_flight_end *goal, int choice,
                      tw_lead *lead) {
    const tw_waypoint *stop = &goal->stop;
    *lead = (tw_lead){.joint = *stop};
    if (!goal->in_hover) {
        return choice == 0;
    }
    transition_line line;
    if (!lay_transition(dynamics, goal, stop->at, false, choice, &line)) {
        return false;
    }
    tw_vehicle multirotor = tw_vtol_flown_as(dynamics->vehicle, TW_STEP_HOVER);
    tw_dynamics rotors = tw_dynamics_in(&multirotor, &dynamics->air, (tw_box){0});
    lead->joint = (tw_waypoint){.at = line.joint, .has_yaw = true, .yaw = line.yaw};
    add_level_line(line.joint, line.on_wings, TW_PHASE_WING, line.wing_mps, lead);
    add_level_line(line.on_wings, line.at_rest, TW_PHASE_TRANSITION, line.wing_mps / 2, lead);
    add_hover(&rotors, line.at_rest, stop->at, goal->t_s + lead->time_s, lead);
    if (stop->dwell_s > 0) {
        tw_pose pose = {stop->at.x, stop->at.y, line.yaw};
        tw_lead_add(
            lead,
            tw_multirotor_model.wait(&rotors, pose, stop->at.z, (tw_range){0, stop->dwell_s}, 0),
            stop->dwell_s);
    }
    tw_lead vertical;
    if (goal->on_ground && tw_multirotor_model.lead_out(&rotors, goal, 0, &vertical)) {
        tw_lead_add(lead, vertical.segments[0], vertical.time_s);
    }
    return true;
}
