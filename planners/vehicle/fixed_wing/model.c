#include "planners/vehicle/fixed_wing/model.h"

#include "planners/vehicle/fixed_wing/sampling.h"

// Planning keeps this share inside the limits, for chords and rounding.
static const double GUARD = 0.002;
// A hold takes over from a reported position, so it gets a little more room than a planned turn.
static const double HOLD_MARGIN = 1.02;

static tw_path_limits limits(const tw_vehicle *vehicle, double frame_scale) {
    double guard = (1 + GUARD) * frame_scale;
    return (tw_path_limits){vehicle->turn_radius_m * guard,
                            tan(vehicle->max_climb_deg * TW_RAD) / guard,
                            tan(vehicle->max_descent_deg * TW_RAD) / guard};
}

static tw_room ramp(const tw_vehicle *vehicle) {
    (void)vehicle;
    return (tw_room){0};
}

// The radius of a hold, and the time for half of it.
static tw_room reaction(const tw_vehicle *vehicle, double alt_m) {
    double radius_m = HOLD_MARGIN * tw_turn_radius_m(vehicle, alt_m);
    return (tw_room){radius_m, M_PI * radius_m / vehicle->speed_mps};
}

// The heading of the start says all that there is to say.
static tw_xyz start_velocity_mps(const tw_vehicle *vehicle, tw_xyz velocity_mps) {
    (void)vehicle;
    (void)velocity_mps;
    return (tw_xyz){0};
}

static double line_time_s(const tw_dynamics *dynamics, tw_xyzt from, tw_xyz to) {
    return tw_xyz_distance(tw_xyzt_place(from), to) / dynamics->vehicle->speed_mps;
}

// At least one whole circle, to the left or for the second choice to the right.
static tw_segment circles(const tw_dynamics *dynamics, tw_pose pose, double z, double radius_m,
                          double duration_s, int choice) {
    double lap_m = 2 * M_PI * radius_m;
    double laps = tw_max(ceil(tw_cruise_distance_m(dynamics->vehicle, duration_s) / lap_m), 1);
    tw_segment segment = tw_arc_segment(pose, (choice ? -1 : 1) / radius_m, laps * lap_m, z, z);
    segment.phase = TW_PHASE_DWELL;
    return segment;
}

static tw_segment wait(const tw_dynamics *dynamics, tw_pose pose, double z, double duration_s,
                       int choice) {
    return circles(dynamics, pose, z, tw_limits_at(dynamics, z).radius_m, duration_s, choice);
}

// It starts and ends in cruise.
static bool no_lead(const tw_dynamics *dynamics, const tw_flight_end *end, int choice,
                    tw_lead *lead) {
    (void)dynamics;
    *lead = (tw_lead){.joint = end->stop};
    return choice == 0;
}

static bool fly(const tw_timing_request *request, tw_trajectory *trajectory, tw_error *error) {
    const tw_track *track = request->track;
    if (tw_segments_time_s(request->dynamics, track->items, track->count, request->start_s) >
        TW_MAX_DURATION_S) {
        return tw_flight_too_long(error);
    }
    return tw_track_sample(request->dynamics, track, request->spacing_m, request->arena, trajectory,
                           error);
}

static bool hold(const tw_dynamics *dynamics, const tw_hold_request *request, int choice,
                 tw_trajectory *trajectory, tw_error *error) {
    tw_segment laps = circles(dynamics, (tw_pose){0, 0, request->yaw}, request->alt_m,
                              reaction(dynamics->vehicle, request->alt_m).distance_m,
                              request->duration_s, choice);
    return tw_track_sample(dynamics, &(tw_track){&laps, 1, 1}, request->spacing_m, request->arena,
                           trajectory, error);
}

const tw_motion_model tw_fixed_wing_model = {.name = "fixed_wing",
                                             .cruise_phase = TW_PHASE_WING,
                                             .least_flight_m = 0.5,
                                             .wait_choices = 2,
                                             .limits = limits,
                                             .ramp = ramp,
                                             .reaction = reaction,
                                             .start_velocity_mps = start_velocity_mps,
                                             .line_time_s = line_time_s,
                                             .wait = wait,
                                             .lead_in = no_lead,
                                             .lead_out = no_lead,
                                             .fly = fly,
                                             .hold = hold};
