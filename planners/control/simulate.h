// Flies a plan in closed loop, through wind and gusts and past intruders.
#pragma once

#include "planners/base/monitor.h"
#include "planners/control/avoid.h"

enum {
    TW_MAX_INTRUDERS = 16
};

typedef struct {
    tw_aircraft_options aircraft;
    // The mean wind at a place and time, in the plan's frame. Null keeps that of `aircraft`.
    tw_xy (*wind_at)(const void *context, tw_xyzt at);
    const void *wind_context;
    double gust_mps; // the standard deviation sideways; vertically it is half of that
    const tw_course *intruders;
    size_t intruder_count;
    double miss_m; // 0 leaves intruders unavoided
    double camera_range_m, camera_noise_rad;
    double spacing_m; // the most between the points of the result, or 0
} tw_simulation;

// Still air, no intruder, and the default controllers, sensors and camera.
tw_simulation tw_simulation_defaults(void);

typedef struct {
    double miss_m, t_s;
} tw_encounter;

typedef struct {
    double values[4]; // as in tw_aircraft
} tw_command;

typedef struct {
    tw_trajectory track;
    struct {
        tw_command *items; // one for each point of the track
        size_t count, capacity;
    } commands;
    double rms_m, max_m, max_horizontal_m, max_vertical_m; // from the plan's path
    double max_time_s;                                     // early or late
    double left_tube_s;    // the first time outside the tube of the vehicle's error, or NaN
    tw_range airspeed_mps; // averaged over a few seconds, which leaves out the quickest gusts
    double wind_error_mps; // the RMS error of the controller's estimate of the horizontal wind
    double final_m;        // from its end
    tw_encounter encounters[TW_MAX_INTRUDERS];
    bool arrived;
    bool stopped; // by the monitor, so that the result is incomplete
} tw_flown;

// `plan` starts at time 0, in the scene's frame. The scene serves detours, and may be null if there
// are no intruders. The result lives in `arena`.
bool tw_simulate(const tw_trajectory *plan, const tw_vehicle *vehicle, tw_scene *scene,
                 const tw_simulation *simulation, const tw_monitor *monitor, tw_arena *arena,
                 tw_flown *flown, tw_error *error);
