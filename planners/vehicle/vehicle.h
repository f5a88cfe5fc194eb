// What an aircraft can do, as a request states it. motion_model.h turns that into motion.
#pragma once

#include <math.h>
#include <stdbool.h>

#include "planners/vehicle/energy.h"

typedef enum {
    TW_FIXED_WING = 1,
    TW_MULTIROTOR = 2,
    TW_VTOL = 3, // it has the fields of a fixed wing, and more
} tw_vehicle_type;

// How a step of a plan is flown. These numbers are stored, and are those of the API.
typedef enum {
    TW_STEP_UNMARKED, // a multirotor, or a fixed wing in cruise
    TW_STEP_HOVER,    // these three are a VTOL's
    TW_STEP_TRANSITION,
    TW_STEP_WING,
    TW_STEP_CLIMB_OUT, // these two are a fixed wing's, between the ground and the band
    TW_STEP_GLIDE,
} tw_step_phase;

static inline bool tw_is_runway_phase(tw_step_phase phase) {
    return phase == TW_STEP_CLIMB_OUT || phase == TW_STEP_GLIDE;
}

// A VTOL's limits on its rotors.
typedef struct {
    double speed_mps, max_climb_mps, max_descent_mps, max_accel_mps2;
} tw_hover;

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
    double max_vertical_accel_mps2;                       // on wings; 0 for the default
    bool thin_air; // `turn_radius_m` holds at sea level and grows with height
    double max_climb_mps, max_descent_mps, max_accel_mps2; // multirotor
    double min_speed_mps, max_speed_mps;                   // in a rendezvous
    double max_wind_mps;                                   // 0 if the request gives none
    double climb_out_deg, glide_deg; // fixed wing: over the ground, or 0 for the default
    double transition_m;             // VTOL
    tw_hover hover;
    tw_tracking_error error;
    tw_energy energy;
} tw_vehicle;

#define TW_AIR_SCALE_HEIGHT_M 7500.0

static inline double tw_turn_radius_m(const tw_vehicle *vehicle, double alt_m) {
    return vehicle->turn_radius_m * (vehicle->thin_air ? exp(alt_m / TW_AIR_SCALE_HEIGHT_M) : 1);
}

static inline double tw_vertical_accel_mps2(const tw_vehicle *vehicle) {
    const double usual_mps2 = 5;
    return vehicle->max_vertical_accel_mps2 > 0 ? vehicle->max_vertical_accel_mps2 : usual_mps2;
}

// In a wind of more than this share of its airspeed, an aircraft can hardly hold its place or go
// where it likes, so nothing is planned in one.
#define TW_MOST_WIND_SHARE 0.95

// The strongest wind that the vehicle may meet.
static inline double tw_wind_limit_mps(const tw_vehicle *vehicle) {
    double most_mps = TW_MOST_WIND_SHARE * vehicle->speed_mps;
    return vehicle->max_wind_mps > 0 ? fmin(vehicle->max_wind_mps, most_mps) : most_mps;
}
