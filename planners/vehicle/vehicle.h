// What an aircraft can do, as a request states it. motion_model.h turns that into motion.
#pragma once

#include <math.h>
#include <stdbool.h>

#include "planners/vehicle/energy.h"

typedef enum {
    TW_FIXED_WING = 1,
    TW_MULTIROTOR = 2,
} tw_vehicle_type;

// How far an aircraft may be off its plan: anywhere in an upright cylinder round the planned
// position, which it may reach up to `time_s` early or late. Along a path, that makes a tube.
typedef struct {
    double horizontal_m, vertical_m, time_s;
} tw_tracking_error;

typedef struct {
    const char *id;
    tw_vehicle_type type;
    double speed_mps; // a fixed wing holds it; a multirotor stays under it
    double turn_radius_m, max_climb_deg, max_descent_deg; // fixed wing
    bool thin_air; // `turn_radius_m` holds at sea level and grows with height
    double max_climb_mps, max_descent_mps, max_accel_mps2; // multirotor
    double min_speed_mps, max_speed_mps;                   // in a rendezvous
    tw_tracking_error error;
    tw_energy energy;
} tw_vehicle;

#define TW_AIR_SCALE_HEIGHT_M 7500.0

static inline double tw_turn_radius_m(const tw_vehicle *vehicle, double alt_m) {
    return vehicle->turn_radius_m * (vehicle->thin_air ? exp(alt_m / TW_AIR_SCALE_HEIGHT_M) : 1);
}
