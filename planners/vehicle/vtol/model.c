#include "planners/vehicle/vtol/model.h"

#include "planners/vehicle/fixed_wing/model.h"
#include "planners/vehicle/multirotor/model.h"
#include "planners/vehicle/vtol/leads.h"
#include "planners/vehicle/vtol/power.h"
#include "planners/vehicle/vtol/timing.h"

// Rounding, or a report, can make an aircraft on its rotors seem this much too fast.
static const double HOVER_EXCESS = 1.02;
// Above this share of its cruise speed an aircraft is taken to be on its wings. The lower share is
// enough for one whose plan says that it is.
static const double ON_WINGS_SHARE = 0.75, PLANNED_WINGS_SHARE = 0.5;
// A transition with less than this to gain or lose is over.
static const double FINISHED_MPS = 0.3;

tw_vehicle tw_vtol_flown_as(const tw_vehicle *vehicle, tw_step_phase phase) {
    tw_vehicle flown = *vehicle;
    flown.type = TW_FIXED_WING;
    if (phase != TW_STEP_HOVER) {
        return flown;
    }
    const tw_hover *hover = &vehicle->hover;
    flown = (tw_vehicle){.id = vehicle->id,
                         .type = TW_MULTIROTOR,
                         .speed_mps = hover->speed_mps,
                         .max_climb_mps = hover->max_climb_mps,
                         .max_descent_mps = hover->max_descent_mps,
                         .max_accel_mps2 = hover->max_accel_mps2,
                         .max_wind_mps = vehicle->max_wind_mps,
                         .error = vehicle->error,
                         .energy = vehicle->energy};
    flown.energy.cruise_w = flown.energy.hover_w;
    return flown;
}

static void set_limits(tw_dynamics *dynamics, double frame_scale) {
    tw_fixed_wing_model.set_limits(dynamics, frame_scale);
}

// Between its leads it holds its speed.
static tw_room ramp(const tw_vehicle *vehicle) {
    return tw_fixed_wing_model.ramp(vehicle);
}

static tw_room reaction(const tw_vehicle *vehicle, double alt_m) {
    return tw_fixed_wing_model.reaction(vehicle, alt_m);
}

static tw_xyz start_velocity_mps(const tw_vehicle *vehicle, tw_xyz velocity_mps) {
    tw_vehicle rotors = tw_vtol_flown_as(vehicle, TW_STEP_HOVER);
    return tw_xyz_length(velocity_mps) <= HOVER_EXCESS * rotors.speed_mps
               ? tw_multirotor_model.start_velocity_mps(&rotors, velocity_mps)
               : velocity_mps;
}

// A wait for traffic, or the circle that ends a flight. A dwell is part of a lead instead.
static tw_segment wait(const tw_dynamics *dynamics, tw_pose pose, double z, tw_range times_s,
                       int choice) {
    return tw_fixed_wing_model.wait(dynamics, pose, z, times_s, choice);
}

static bool hold(const tw_dynamics *dynamics, const tw_hold_request *request, int choice,
                 tw_trajectory *trajectory, tw_error *error) {
    return tw_fixed_wing_model.hold(dynamics, request, choice, trajectory, error) &&
           (tw_mark_phase(trajectory, request->arena, 0, TW_STEP_WING) || tw_no_memory(error));
}

static tw_step_phase phase_in_flight(const tw_vehicle *vehicle, tw_step_phase planned,
                                     tw_xyz velocity_mps, tw_xy wind_mps) {
    double share = tw_xy_distance(tw_xyz_flat(velocity_mps), wind_mps) / vehicle->speed_mps;
    double ground_mps = tw_xy_length(tw_xyz_flat(velocity_mps));
    if (planned == TW_STEP_TRANSITION && ground_mps > FINISHED_MPS) {
        return share < 1 - FINISHED_MPS / vehicle->speed_mps ? TW_STEP_TRANSITION : TW_STEP_WING;
    }
    bool is_slow = tw_xyz_length(velocity_mps) <= HOVER_EXCESS * vehicle->hover.speed_mps ||
                   ground_mps <= FINISHED_MPS;
    if (is_slow && (planned == TW_STEP_HOVER || ground_mps <= FINISHED_MPS)) {
        return TW_STEP_HOVER;
    }
    if (share >= (planned == TW_STEP_WING ? PLANNED_WINGS_SHARE : ON_WINGS_SHARE)) {
        return TW_STEP_WING;
    }
    return is_slow ? TW_STEP_HOVER : TW_STEP_TRANSITION;
}

static const tw_transition_model TRANSITIONS = {.flown_as = tw_vtol_flown_as,
                                                .phase_in_flight = phase_in_flight,
                                                .change_phase = tw_vtol_change_phase};

const tw_motion_model tw_vtol_model = {.name = "vtol",
                                       .cruise_phase = TW_PHASE_WING,
                                       .least_flight_m = 0.5,
                                       .wait_choices = 2,
                                       .transitions = &TRANSITIONS,
                                       .set_limits = set_limits,
                                       .ramp = ramp,
                                       .reaction = reaction,
                                       .start_velocity_mps = start_velocity_mps,
                                       .power_w = tw_vtol_power_w,
                                       .wait = wait,
                                       .lead_in = tw_vtol_lead_in,
                                       .lead_out = tw_vtol_lead_out,
                                       .fly = tw_vtol_fly,
                                       .hold = hold};
