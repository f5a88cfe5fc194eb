#include "planners/control/navigation.h"

// An RTK receiver, and the inertial and pitot sensors of a small autopilot on a vibrating airframe.
const tw_sensor_noise tw_sensor_noise_defaults = {
    .position_m = 0.02,
    .velocity_mps = 0.05,
    .accel_mps2 = 0.2,
    .attitude_rad = 0.25 * TW_RAD,
    .rate_radps = 0.5 * TW_RAD,
    .airspeed_mps = 0.3,
};

enum {
    TICKS_PER_FIX = 10
};

#define FIX_WANDER_S 30.0
// The share of the gap to a fix that each estimate closes: time constants of about 1 s and 0.5 s.
#define POSITION_GAIN 0.1
#define VELOCITY_GAIN 0.2

double tw_wander(tw_random *random, double value, double deviation, double spans) {
    double kept = exp(-spans);
    return kept * value + deviation * sqrt(1 - kept * kept) * tw_random_normal(random);
}

tw_xyz tw_with_noise(tw_random *random, tw_xyz value, double deviation) {
    value.x += deviation * tw_random_normal(random);
    value.y += deviation * tw_random_normal(random);
    value.z += deviation * tw_random_normal(random);
    return value;
}

tw_xyz tw_wander_xyz(tw_random *random, tw_xyz value, double deviation, double spans) {
    double kept = exp(-spans);
    return tw_with_noise(random, tw_xyz_scale(value, kept), deviation * sqrt(1 - kept * kept));
}

tw_navigation tw_navigation_start(const tw_sensor_noise *noise, uint64_t seed, tw_xyz position_m,
                                  tw_xyz velocity_mps) {
    tw_navigation navigation = {.noise = *noise};
    navigation.random.state = ~tw_random_bits(&(tw_random){seed});
    navigation.fix_error_m = tw_with_noise(&navigation.random, (tw_xyz){0}, noise->position_m);
    navigation.position_m = tw_xyz_add(position_m, navigation.fix_error_m);
    navigation.velocity_mps = tw_with_noise(&navigation.random, velocity_mps, noise->velocity_mps);
    return navigation;
}

void tw_navigation_step(tw_navigation *navigation, tw_xyz measured_mps2, tw_xyz position_m,
                        tw_xyz velocity_mps) {
    tw_navigation *self = navigation;
    tw_xyz gained_mps = tw_xyz_scale(measured_mps2, TW_SIMULATION_TICK_S);
    tw_xyz mean_mps = tw_xyz_add(self->velocity_mps, tw_xyz_scale(gained_mps, 0.5));
    self->position_m = tw_xyz_add(self->position_m, tw_xyz_scale(mean_mps, TW_SIMULATION_TICK_S));
    self->velocity_mps = tw_xyz_add(self->velocity_mps, gained_mps);
    if (++self->ticks % TICKS_PER_FIX != 0) {
        return;
    }
    self->fix_error_m = tw_wander_xyz(&self->random, self->fix_error_m, self->noise.position_m,
                                      TICKS_PER_FIX * TW_SIMULATION_TICK_S / FIX_WANDER_S);
    tw_xyz fix_mps = tw_with_noise(&self->random, velocity_mps, self->noise.velocity_mps);
    self->position_m =
        tw_xyz_mix(self->position_m, tw_xyz_add(position_m, self->fix_error_m), POSITION_GAIN);
    self->velocity_mps = tw_xyz_mix(self->velocity_mps, fix_mps, VELOCITY_GAIN);
}
