#include "planners/vehicle/multirotor/model.h"

#include "planners/vehicle/multirotor/corners.h"
#include "planners/vehicle/multirotor/power.h"
#include "planners/vehicle/multirotor/rounding.h"

// The slope that stands for "straight up".
static const double STEEPEST = 1000;
// An aircraft that is slower than this starts as from rest.
static const double AT_REST_MPS = 0.1;
// So does one that could stop within this distance, which is too short to be a line of a plan.
static const double SHORTEST_RUN_M = 0.015;
// The run of an aircraft that is already flying, in stopping distances. The longer one leaves room
// to round the first corner.
static const double RUNS[] = {2, 1.001};
// A take-off or landing ends this far above the ground, so that rounding cannot put it below.
static const double ABOVE_GROUND_M = 0.01;
// A shorter wait would get no step of its own in the plan.
static const double SHORTEST_WAIT_S = 0.1;
static const double BRAKING_SHARE = 0.97;
// How far braking may run ahead of the straight lines that stand for it.
static const double BRAKING_LAG_M = 0.1;
static const double SHORTEST_BRAKING_S = 0.05;

static void set_limits(tw_dynamics *dynamics, double frame_scale) {
    (void)frame_scale;
    dynamics->limits = dynamics->air_limits = (tw_path_limits){0, STEEPEST, STEEPEST};
    dynamics->climb_mps = dynamics->vehicle->max_climb_mps;
    dynamics->descent_mps = dynamics->vehicle->max_descent_mps;
    dynamics->caps_ground_speed = true;
}

static tw_room ramp(const tw_vehicle *vehicle) {
    double lost_s = vehicle->speed_mps / (2 * tw_rotor_accel_mps2(vehicle));
    return (tw_room){vehicle->speed_mps * lost_s, lost_s};
}

// The radius of a turn at top speed, and the time to stop.
static tw_room reaction(const tw_vehicle *vehicle, double alt_m) {
    (void)alt_m;
    double braking_s = vehicle->speed_mps / vehicle->max_accel_mps2;
    return (tw_room){vehicle->speed_mps * braking_s, braking_s};
}

// Rounding, or a report, can put a velocity a little past what the vehicle is allowed.
static tw_xyz start_velocity_mps(const tw_vehicle *vehicle, tw_xyz velocity) {
    velocity.z = tw_clamp(velocity.z, -vehicle->max_descent_mps, vehicle->max_climb_mps);
    double speed_mps = tw_xyz_length(velocity);
    if (speed_mps * speed_mps / (2 * vehicle->max_accel_mps2) < SHORTEST_RUN_M) {
        return (tw_xyz){0};
    }
    return speed_mps > vehicle->speed_mps ? tw_xyz_scale(velocity, vehicle->speed_mps / speed_mps)
                                          : velocity;
}

static tw_segment wait(const tw_dynamics *dynamics, tw_pose pose, double z, tw_range times_s,
                       int choice) {
    (void)dynamics;
    (void)choice;
    double wait_s = times_s.high - times_s.low;
    return (tw_segment){.from = pose,
                        .from_z = z,
                        .to_z = z,
                        .phase = TW_PHASE_DWELL,
                        .wait_s = wait_s > 0 ? tw_max(wait_s, SHORTEST_WAIT_S) : 0};
}

// A straight line, from rest to rest, between a stop and the ground under it.
static tw_lead vertical_lead(const tw_dynamics *dynamics, const tw_flight_end *end, bool rises) {
    tw_xyz top = end->stop.at, foot = {top.x, top.y, end->ground_m + ABOVE_GROUND_M};
    tw_corner corners[2] = {{.at = rises ? foot : top}, {.at = rises ? top : foot}};
    tw_lead lead = {.segments = {tw_line_segment(corners[0].at, corners[1].at, TW_PHASE_GROUND)},
                    .count = 1,
                    .joint = end->stop};
    lead.joint.radius_m = 0;
    if (top.z > foot.z) {
        tw_rotor_shape(dynamics, 0, corners, 2);
        tw_rotor_pace(dynamics, 0, corners, 2);
        lead.time_s = lead.ground_s = corners[1].t_s;
    }
    return lead;
}

static bool lead_out(const tw_dynamics *dynamics, const tw_flight_end *goal, int choice,
                     tw_lead *lead) {
    *lead = goal->on_ground ? vertical_lead(dynamics, goal, false) : (tw_lead){.joint = goal->stop};
    return choice == 0;
}

// An aircraft that is already flying goes straight on, far enough to slow down for any turn.
static bool lead_in(const tw_dynamics *dynamics, const tw_flight_end *start, int choice,
                    tw_lead *lead) {
    double speed_mps = tw_xyz_length(start->velocity_mps);
    if (start->on_ground || speed_mps <= AT_REST_MPS) {
        *lead = start->on_ground ? vertical_lead(dynamics, start, true)
                                 : (tw_lead){.joint = start->stop};
        return choice == 0;
    }
    if ((size_t)choice >= sizeof RUNS / sizeof *RUNS) {
        return false;
    }
    double braking_s = speed_mps / tw_rotor_accel_mps2(dynamics->vehicle);
    tw_xyz ahead =
        tw_xyz_add(start->stop.at, tw_xyz_scale(start->velocity_mps, RUNS[choice] * braking_s / 2));
    *lead = (tw_lead){.segments = {tw_line_segment(start->stop.at, ahead, TW_PHASE_HOVER)},
                      .count = 1,
                      .joint = {.at = ahead},
                      .time_s = braking_s,
                      .speed_mps = speed_mps};
    return true;
}

// Brakes in a straight line, and then hovers.
static bool hold(const tw_dynamics *dynamics, const tw_hold_request *request, int choice,
                 tw_trajectory *trajectory, tw_error *error) {
    (void)choice;
    double accel_mps2 = dynamics->vehicle->max_accel_mps2;
    double speed_mps = tw_xyz_length(request->velocity_mps);
    double braking_s = tw_max(speed_mps / (BRAKING_SHARE * accel_mps2), SHORTEST_BRAKING_S);
    double step_s = sqrt(8 * BRAKING_LAG_M / accel_mps2);
    if (request->spacing_m > 0) {
        step_s = tw_min(step_s, BRAKING_SHARE * request->spacing_m / speed_mps);
    }
    size_t steps = (size_t)ceil(braking_s / step_s);
    tw_xyz start = {0, 0, request->alt_m}, at = start;
    *trajectory = (tw_trajectory){0};
    for (size_t i = 0; i <= steps; i++) {
        double t_s = braking_s * (double)i / (double)steps;
        at = tw_xyz_add(start,
                        tw_xyz_scale(request->velocity_mps, t_s - t_s * t_s / (2 * braking_s)));
        if (!TW_PUSH(request->arena, trajectory, tw_xyz_at(at, t_s))) {
            return tw_no_memory(error);
        }
    }
    return TW_PUSH(request->arena, trajectory, tw_xyz_at(at, braking_s + request->duration_s)) ||
           tw_no_memory(error);
}

const tw_motion_model tw_multirotor_model = {.name = "multirotor",
                                             .cruise_phase = TW_PHASE_HOVER,
                                             .can_hover = true,
                                             .wait_choices = 1,
                                             .set_limits = set_limits,
                                             .ramp = ramp,
                                             .reaction = reaction,
                                             .start_velocity_mps = start_velocity_mps,

                                             .power_w = tw_rotor_power_w,
                                             .wait = wait,
                                             .lead_in = lead_in,
                                             .lead_out = lead_out,
                                             .fly = tw_rotor_fly,
                                             .hold = hold};
