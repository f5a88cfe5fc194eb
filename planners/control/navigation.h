// What a simulated aircraft knows of where it is: the errors of its sensors, and a complementary
// filter that joins an accelerometer to satellite fixes.
#pragma once

#include "planners/base/random.h"
#include "planners/base/vector.h"

#define TW_SIMULATION_TICK_S 0.01

// Standard deviations, on each axis. The errors of position and attitude wander slowly, so that no
// filter removes them. The others are drawn anew for each reading.
typedef struct {
    double position_m, velocity_mps; // of a fix, ten times a second
    double accel_mps2;
    double attitude_rad, rate_radps, airspeed_mps; // of a fixed wing
} tw_sensor_noise;

extern const tw_sensor_noise tw_sensor_noise_defaults;

typedef struct {
    tw_xyz position_m, velocity_mps; // the estimates
    tw_sensor_noise noise;
    tw_random random;
    tw_xyz fix_error_m;
    long ticks;
} tw_navigation;

// Takes a first fix of the true state.
tw_navigation tw_navigation_start(const tw_sensor_noise *noise, uint64_t seed, tw_xyz position_m,
                                  tw_xyz velocity_mps);
// Moves the estimates on by one tick at the measured acceleration, and takes a fix of the true
// state when one is due.
void tw_navigation_step(tw_navigation *navigation, tw_xyz measured_mps2, tw_xyz position_m,
                        tw_xyz velocity_mps);

// `value` with independent noise on each axis.
tw_xyz tw_with_noise(tw_random *random, tw_xyz value, double deviation);
// The next value of Gauss-Markov noise, after `spans` of its correlation time or length.
double tw_wander(tw_random *random, double value, double deviation, double spans);
tw_xyz tw_wander_xyz(tw_random *random, tw_xyz value, double deviation, double spans);
