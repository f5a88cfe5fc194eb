// The paths on which the quadrotor's results were published, flown at 2 m/s from rest to rest.
#pragma once

#include "planners/vehicle/vehicle.h"
#include "planners/world/track.h"

typedef enum {
    CURVE_LINE,
    CURVE_CIRCLE, // of 3 m radius
    CURVE_SINE,   // 2 m high and 12.6 m long
    CURVE_HILLS,  // the same sine, upright
    CURVES
} curve;

static const char *const CURVE_NAMES[CURVES] = {"line", "circle", "sine", "hills"};

// The published quadrotor is limited only by its MPC.
static const tw_vehicle CURVE_ROTOR = {.type = TW_MULTIROTOR,
                                       .speed_mps = 20,
                                       .max_climb_mps = 20,
                                       .max_descent_mps = 20,
                                       .max_accel_mps2 = 20};

// Gives no points if memory runs out.
static inline tw_trajectory curve_path(curve shape, double duration_s, tw_arena *arena) {
    const double step_s = 0.05, speed_mps = 2, accel_mps2 = 2;
    tw_trajectory path = {0};
    double u = 0;
    for (int i = 0; i * step_s <= duration_s; i++) {
        double t_s = i * step_s, wave_m = 2 * sin(u / 2);
        const tw_xyz places[CURVES] = {
            {u, 0, 10}, {3 * sin(u / 3), 3 * cos(u / 3), 10}, {u, wave_m, 10}, {u, 0, 10 + wave_m}};
        if (!TW_PUSH(arena, &path, tw_xyz_at(places[shape], t_s))) {
            return (tw_trajectory){0};
        }
        double stretch = shape >= CURVE_SINE ? hypot(1, cos(u / 2)) : 1;
        u += tw_min(speed_mps, accel_mps2 * tw_min(t_s, duration_s - t_s)) * step_s / stretch;
    }
    return path;
}
