#include "planners/vehicle/fixed_wing/model.h"

#include "planners/vehicle/fixed_wing/pitch.h"
#include "planners/vehicle/fixed_wing/power.h"
#include "planners/vehicle/fixed_wing/runway.h"
#include "planners/vehicle/fixed_wing/sampling.h"

// Planning keeps this share inside the limits, for chords and rounding.
static const double GUARD = 0.002;
// A hold takes over from a reported position, so it gets a little more room than a planned turn.
static const double HOLD_MARGIN = 1.02;

// In wind the time of a lap is an estimate, and a wait counts on only this share of it.
static const double LAP_SHARE = 0.995;
// In a turn, a point can lie this far from the middle of the chord whose ground speed it is given.
static const double CHORD_RAD = 0.04;

// Downwind, the ground speed is 1 + k times the airspeed, where k is the wind over the level part
// of the airspeed. There the same rate of turn draws a circle (1 + k)^2 times as wide, and the same
// rate of climb a slope 1 + k times as flat.
static void set_limits(tw_dynamics *dynamics, double frame_scale) {
    const tw_vehicle *vehicle = dynamics->vehicle;
    const tw_air *air = &dynamics->air;
    double guard = (1 + GUARD) * frame_scale, speed_mps = vehicle->speed_mps;
    tw_path_limits own = {vehicle->turn_radius_m * guard,
                          tan(vehicle->max_climb_deg * TW_RAD) / guard,
                          tan(vehicle->max_descent_deg * TW_RAD) / guard};
    dynamics->limits = dynamics->air_limits = own;
    dynamics->climb_mps = dynamics->descent_mps = INFINITY;
    if (tw_air_is_still(air)) {
        return;
    }
    double level_k = tw_min(air->strongest_mps / speed_mps, TW_MOST_WIND_SHARE);
    double steepest = tw_max(own.climb, own.descent), slowing = sqrt(1 + steepest * steepest);
    double k = (level_k + air->margin_mps / speed_mps) * slowing;
    dynamics->limits = (tw_path_limits){own.radius_m * (1 + k) * (1 + k), own.climb / (1 + k),
                                        own.descent / (1 + k)};
    // A planner measures the run through the air as if the flight were level, a chord at a time,
    // and in the wind that it expects. Each of the three terms allows for one of those.
    double unknown_mps = air->margin_mps + (air->varies ? 0 : air->spread_mps);
    double slope_guard = (1 + level_k * slowing) / (1 + level_k) +
                         CHORD_RAD * level_k / sqrt(1 - level_k * level_k) +
                         unknown_mps / (speed_mps * (1 - level_k));
    dynamics->air_limits.climb /= slope_guard;
    dynamics->air_limits.descent /= slope_guard;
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

// At least one whole circle over the ground, to the left or for the second choice to the right.
static tw_segment circles(const tw_dynamics *dynamics, tw_pose pose, double z, double radius_m,
                          tw_range times_s, int choice) {
    tw_segment lap = tw_arc_segment(pose, (choice ? -1 : 1) / radius_m, 2 * M_PI * radius_m, z, z);
    lap.phase = TW_PHASE_DWELL;
    double share = tw_air_is_still(&dynamics->air) ? 1 : LAP_SHARE, t_s = times_s.low, lap_s = 0;
    int laps = 0;
    for (; laps == 0 || t_s < times_s.high; laps++) {
        if (laps == 0 || dynamics->air.varies) {
            lap_s = share * tw_segment_time_s(dynamics, &lap, t_s);
        }
        t_s += lap_s;
    }
    lap.length_m *= laps;
    return lap;
}

static tw_segment wait(const tw_dynamics *dynamics, tw_pose pose, double z, tw_range times_s,
                       int choice) {
    return circles(dynamics, pose, z, tw_limits_at(dynamics, z).radius_m, times_s, choice);
}

static bool fly(const tw_timing_request *request, tw_trajectory *trajectory, tw_error *error) {
    const tw_track *track = request->track;
    if (tw_segments_time_s(request->dynamics, track->items, track->count, request->start_s) >
        TW_MAX_DURATION_S) {
        return tw_flight_too_long(error);
    }
    return tw_track_sample(request->dynamics, track, request->start_s, tw_pitch_spacing_m(request),
                           request->arena, trajectory, error) &&
           (((!request->pitch || tw_round_pitch(request, trajectory)) &&
             tw_mark_runway_legs(track, request->arena, trajectory)) ||
            tw_no_memory(error));
}

static bool hold(const tw_dynamics *dynamics, const tw_hold_request *request, int choice,
                 tw_trajectory *trajectory, tw_error *error) {
    tw_segment laps = circles(dynamics, (tw_pose){0, 0, request->yaw}, request->alt_m,
                              tw_hold_radius_m(dynamics, request->alt_m),
                              (tw_range){0, request->duration_s}, choice);
    return tw_track_sample(dynamics, &(tw_track){&laps, 1, 1}, 0, request->spacing_m,
                           request->arena, trajectory, error);
}

const tw_motion_model tw_fixed_wing_model = {.name = "fixed_wing",
                                             .cruise_phase = TW_PHASE_WING,
                                             .needs_runway = true,
                                             .least_flight_m = 0.5,
                                             .wait_choices = 2,
                                             .set_limits = set_limits,
                                             .ramp = ramp,
                                             .reaction = reaction,
                                             .start_velocity_mps = start_velocity_mps,

                                             .power_w = tw_wing_power_w,
                                             .wait = wait,
                                             .lead_in = tw_wing_lead_in,
                                             .lead_out = tw_wing_lead_out,
                                             .fly = fly,
                                             .hold = hold};
