// An aircraft and its controller in closed loop, behind one interface.
#pragma once

#include "planners/control/guidance.h"
#include "planners/control/navigation.h"
#include "planners/control/nmpc.h"
#include "planners/vehicle/vehicle.h"

// How the aircraft differs from its controller's model, as shares: 0.1 is a tenth more.
typedef struct {
    double mass, thrust, aerodynamics;
} tw_mismatch;

typedef struct {
    tw_xy wind_mps; // the mean at the start, which the controller is not told
    tw_sensor_noise noise;
    tw_mismatch mismatch;
    tw_guidance_law guidance;
    tw_mpc_options mpc;
    tw_nmpc_options nmpc;
    uint64_t seed;
} tw_aircraft_options;

typedef struct tw_aircraft tw_aircraft;
struct tw_aircraft {
    const tw_trajectory *path;       // what it follows; this may be changed between ticks
    double path_s;                   // how far along that it is
    tw_xyz position_m, velocity_mps; // the truth
    // What its controller believes.
    tw_navigation navigation;
    tw_xy estimated_wind_mps;
    // The Aerosonde's elevator, aileron, rudder and throttle, or the quadrotor's jerk to the east,
    // north and up and its thrust per unit of mass.
    double command[4];
    // Flies for TW_SIMULATION_TICK_S through air that moves at `wind_mps`.
    void (*tick)(tw_aircraft *aircraft, tw_xyz wind_mps);
};

// A hovering quadrotor under MPC, which keeps to the path's timetable as far as the vehicle's
// limits let it.
bool tw_quadrotor_create(const tw_trajectory *path, const tw_vehicle *vehicle,
                         const tw_aircraft_options *options, tw_arena *arena,
                         tw_aircraft **aircraft, tw_error *error);

// A trimmed Aerosonde under NMPC, which keeps to `airspeed_mps`. It is an error, in `speed_mps`,
// if the aircraft cannot fly level at that speed where the path starts.
bool tw_fixed_wing_create(const tw_trajectory *path, double airspeed_mps,
                          const tw_aircraft_options *options, tw_arena *arena,
                          tw_aircraft **aircraft, tw_error *error);
