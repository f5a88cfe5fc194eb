#include "planners/route/rrt/pilot.h"

static const double STEP_RAD = 0.4; // turned in one step of the tightest turn
static const double PURSUIT_STEPS = 1.5;
// If no wing area is given, the wing is sized so that it can turn and pull up at the same time, at
// this height above the highest stop.
static const double DESIGN_HEADROOM_M = 3000;
// The control law keeps a little inside the airframe's limits, which it applies one after the
// other.
static const double LIFT_ROOM = 0.99, THRUST_ROOM = 0.97;

tw_pilot tw_pilot_for(const tw_problem *problem, tw_airframe airframe) {
    double speed_mps = problem->flight->vehicle.speed_mps;
    double step_m = STEP_RAD * problem->dynamics->limits.radius_m;
    tw_pilot pilot = {problem, airframe, step_m,
                      tw_cruise_time_s(&problem->flight->vehicle, step_m)};
    if (airframe.wing_area_m2 == 0) {
        tw_point_mass_motion hardest = {.speed_mps = speed_mps,
                                        .path_rate_rad_s =
                                            atan(problem->dynamics->limits.climb) / pilot.step_s};
        for (size_t i = 0; i < problem->stop_count; i++) {
            hardest.alt_m = tw_max(hardest.alt_m, problem->stops[i].at.z + DESIGN_HEADROOM_M);
        }
        hardest.curvature = 1 / tw_limits_at(problem->dynamics, hardest.alt_m).radius_m;
        airframe.wing_area_m2 = 1;
        pilot.airframe.wing_area_m2 =
            tw_point_mass_controls_for(&airframe, &hardest).lift_coefficient /
            airframe.max_lift_coefficient;
    }
    return pilot;
}

// The mean motion over a step that ends on this flight-path angle.
static tw_point_mass_motion motion_to(const tw_pilot *pilot, const tw_pilot_state *aircraft,
                                      double curvature, double path_rad, double duration_s) {
    return (tw_point_mass_motion){pilot->problem->flight->vehicle.speed_mps, aircraft->state.z,
                                  (aircraft->path_rad + path_rad) / 2,
                                  (path_rad - aircraft->path_rad) / duration_s, curvature};
}

static double pursuit_curvature(const tw_dubins *path, double aim_m, tw_pose from) {
    tw_pose aim =
        tw_pose_advance(tw_dubins_pose_at(path, aim_m), 0, tw_max(aim_m - path->length_m, 0));
    tw_xy sight = tw_xy_sub(tw_pose_xy(aim), tw_pose_xy(from));
    return 2 * tw_xy_cross((tw_xy){cos(from.yaw), sin(from.yaw)}, sight) /
           tw_max(tw_xy_dot(sight, sight), 1);
}

bool tw_pilot_follow(const tw_pilot *pilot, const tw_stride *stride, double along_m,
                     tw_pilot_state *aircraft, tw_segment *segment) {
    const tw_problem *problem = pilot->problem;
    const tw_state *from = &aircraft->state;
    tw_path_limits wing =
        tw_limits_at(problem->dynamics, from->z + pilot->step_m * problem->dynamics->limits.climb);
    double curvature = tw_clamp(
        pursuit_curvature(&stride->path, along_m + PURSUIT_STEPS * pilot->step_m, from->pose),
        -1 / wing.radius_m, 1 / wing.radius_m);
    tw_airframe held_back = pilot->airframe;
    held_back.max_lift_coefficient *= LIFT_ROOM;
    held_back.max_thrust_n *= THRUST_ROOM;

    double path_rad = atan(stride->slope);
    tw_point_mass_motion motion = motion_to(pilot, aircraft, curvature, path_rad, pilot->step_s);
    path_rad = tw_min(path_rad, tw_point_mass_steepest_rad(&held_back, &motion));
    motion = motion_to(pilot, aircraft, curvature, path_rad, pilot->step_s);
    tw_point_mass_limit_lift(&held_back, &motion);
    path_rad = aircraft->path_rad + motion.path_rate_rad_s * pilot->step_s;

    double slope = tan(path_rad);
    *segment = tw_segment_from(from, motion.curvature, slope, pilot->step_m * cos(path_rad));
    tw_point_mass_controls controls;
    return slope <= wing.climb && slope >= -wing.descent &&
           tw_pilot_hold(pilot, segment, 0, aircraft, &controls);
}

size_t tw_pilot_step_count(const tw_pilot *pilot, const tw_segment *segment) {
    return (size_t)tw_max(rint(tw_segment_flown_m(segment) / pilot->step_m), 1);
}

bool tw_pilot_hold(const tw_pilot *pilot, const tw_segment *segment, size_t index,
                   tw_pilot_state *aircraft, tw_point_mass_controls *controls) {
    double count = (double)tw_pilot_step_count(pilot, segment), share = ((double)index + 1) / count;
    double duration_s =
        tw_segment_time_s(pilot->problem->dynamics, segment, aircraft->state.t_s) / count;
    // A segment of under half a step makes only its part of the change of angle.
    double path_rad =
        tw_mix(aircraft->path_rad, atan2(segment->to_z - segment->from_z, segment->length_m),
               tw_min(2 * duration_s / pilot->step_s, 1));
    tw_point_mass_motion motion =
        motion_to(pilot, aircraft, segment->curvature, path_rad, duration_s);
    *controls = tw_point_mass_controls_for(&pilot->airframe, &motion);
    aircraft->state.pose =
        tw_pose_advance(segment->from, segment->curvature, segment->length_m * share);
    aircraft->state.z = tw_mix(segment->from_z, segment->to_z, share);
    aircraft->state.t_s += duration_s;
    aircraft->path_rad = path_rad;
    return controls->lift_coefficient <= pilot->airframe.max_lift_coefficient &&
           controls->thrust_n <= pilot->airframe.max_thrust_n;
}
