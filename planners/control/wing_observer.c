// The aircraft has no vanes. The pitot tube gives the air's speed along the body, and the side and
// lift forces, through the model, give its speed across and up.
#include "planners/control/wing_observer.h"

#include <string.h>

#include "planners/control/nmpc.h"

#define WIND_LAG_S 0.5
#define UNMODELLED_LAG_S 0.5
#define ATTITUDE_WANDER_S 10.0
#define SETTLING_S 3.0

typedef struct {
    tw_xyz force_mps2; // in body axes, without gravity
    double airspeed_mps;
} readings;

static tw_xyz as_xyz(tw_axes axes) {
    return (tw_xyz){axes.x, axes.y, axes.z};
}

// From body axes to east, north and up.
static tw_xyz from_body(const float *state, tw_xyz body) {
    tw_attitude attitude = tw_attitude_of(state);
    return (tw_xyz){tw_xyz_dot(as_xyz(attitude.east), body),
                    tw_xyz_dot(as_xyz(attitude.north), body),
                    -tw_xyz_dot(as_xyz(attitude.down), body)};
}

tw_xyz tw_wing_velocity_mps(const float *state) {
    return from_body(state, (tw_xyz){state[TW_U], state[TW_V], state[TW_W]});
}

// What an accelerometer measures.
static tw_xyz specific_force_mps2(const float *state, const float *command,
                                  const tw_conditions *conditions) {
    tw_axes force_n = tw_aerosonde_loads(state, command, conditions).force_n;
    return tw_xyz_sub(
        tw_xyz_scale(as_xyz(force_n), 1.0 / (tw_aerosonde.mass_kg * conditions->mass_factor)),
        tw_xyz_scale(as_xyz(tw_attitude_of(state).down), tw_aerosonde.gravity_mps2));
}

static double airspeed_mps(const float *state, const tw_conditions *conditions) {
    return tw_xyz_length(as_xyz(tw_air_velocity(state, conditions->wind_mps)));
}

// Turns the attitude through a small angle about the body's axes.
static void tilt(float *state, tw_xyz angle_rad) {
    tw_xyz half = tw_xyz_scale(angle_rad, 0.5), vector = {state[TW_E1], state[TW_E2], state[TW_E3]};
    double scalar = state[TW_E0], scale = 1 / sqrt(1 + tw_xyz_dot(half, half));
    tw_xyz turned =
        tw_xyz_add(tw_xyz_add(vector, tw_xyz_scale(half, scalar)), tw_xyz_cross(vector, half));
    state[TW_E0] = (float)(scale * (scalar - tw_xyz_dot(vector, half)));
    state[TW_E1] = (float)(scale * turned.x);
    state[TW_E2] = (float)(scale * turned.y);
    state[TW_E3] = (float)(scale * turned.z);
}

// Puts the measured attitude and rates into `known`, and gives the other readings.
static readings sense(const tw_wing_observer *observer, const tw_wing_truth *truth,
                      tw_navigation *navigation, tw_rollout *known) {
    const tw_sensor_noise *noise = &navigation->noise;
    tw_random *random = &navigation->random;
    memcpy(known->command, truth->command, sizeof known->command);
    memcpy(&known->state[TW_E0], &truth->state[TW_E0], 4 * sizeof(float));
    tilt(known->state, observer->attitude_error_rad);
    for (int i = TW_P; i <= TW_R; i++) {
        known->state[i] = (float)(truth->state[i] + noise->rate_radps * tw_random_normal(random));
    }
    readings read;
    read.force_mps2 =
        tw_with_noise(random, specific_force_mps2(truth->state, truth->command, truth->conditions),
                      noise->accel_mps2);
    read.airspeed_mps = airspeed_mps(truth->state, truth->conditions) +
                        noise->airspeed_mps * tw_random_normal(random);
    return read;
}

static void take_velocity(const tw_navigation *navigation, float *state) {
    state[TW_U] = state[TW_V] = state[TW_W] = 0;
    tw_axes body =
        tw_air_velocity(state, tw_earth_axes(tw_xyz_scale(navigation->velocity_mps, -1)));
    state[TW_U] = body.x;
    state[TW_V] = body.y;
    state[TW_W] = body.z;
}

static void learn(tw_wing_observer *observer, readings read, tw_rollout *known) {
    tw_conditions *model = &known->conditions;
    tw_xyz surprise_mps2 =
        tw_xyz_sub(read.force_mps2, specific_force_mps2(known->state, known->command, model));
    double expected_mps = airspeed_mps(known->state, model);
    // The acceleration for each m/s of air across the body, for a force coefficient of 1 a radian.
    double per_mps =
        model->density_kg_m3 * tw_aerosonde.area_m2 * expected_mps / (2 * tw_aerosonde.mass_kg);
    tw_xyz air_mps = {read.airspeed_mps - expected_mps,
                      surprise_mps2.y / (per_mps * tw_aerosonde.side.beta),
                      -surprise_mps2.z / (per_mps * tw_aerosonde.lift.alpha)};

    float expected[TW_STATES];
    tw_aerosonde_rates(known->state, known->command, model, expected);
    double missed[] = {surprise_mps2.x, surprise_mps2.y, surprise_mps2.z, 0, 0, 0};
    for (int i = TW_P; i <= TW_R; i++) {
        float *before_radps = &observer->rates_radps[i - TW_P];
        missed[i - TW_U] = (known->state[i] - *before_radps) / TW_SIMULATION_TICK_S - expected[i];
        *before_radps = known->state[i];
    }
    for (int i = TW_U; i <= TW_R; i++) {
        known->unmodelled[i] = (float)tw_mix(known->unmodelled[i], missed[i - TW_U],
                                             TW_SIMULATION_TICK_S / UNMODELLED_LAG_S);
    }
    model->wind_mps = tw_axes_add(model->wind_mps, tw_earth_axes(from_body(known->state, air_mps)),
                                  (float)(-TW_SIMULATION_TICK_S / WIND_LAG_S));
}

void tw_wing_observer_start(tw_wing_observer *observer, const tw_wing_truth *truth,
                            tw_navigation *navigation, tw_rollout *known) {
    observer->attitude_error_rad =
        tw_with_noise(&navigation->random, (tw_xyz){0}, navigation->noise.attitude_rad);
    readings first = sense(observer, truth, navigation, known);
    take_velocity(navigation, known->state);
    memcpy(observer->rates_radps, &known->state[TW_P], sizeof observer->rates_radps);
    // The first guess is that it flies where its nose points.
    known->conditions.wind_mps = tw_earth_axes(tw_xyz_sub(
        navigation->velocity_mps, from_body(known->state, (tw_xyz){first.airspeed_mps, 0, 0})));
    for (int i = 0; i < (int)(SETTLING_S / TW_SIMULATION_TICK_S); i++) {
        learn(observer, sense(observer, truth, navigation, known), known);
    }
}

void tw_wing_observe(tw_wing_observer *observer, const tw_wing_truth *truth,
                     tw_navigation *navigation, tw_rollout *known) {
    observer->attitude_error_rad =
        tw_wander_xyz(&navigation->random, observer->attitude_error_rad,
                      navigation->noise.attitude_rad, TW_SIMULATION_TICK_S / ATTITUDE_WANDER_S);
    readings read = sense(observer, truth, navigation, known);
    tw_xyz accel_mps2 = from_body(known->state, read.force_mps2);
    accel_mps2.z -= tw_aerosonde.gravity_mps2;
    tw_navigation_step(navigation, accel_mps2, truth->position_m,
                       tw_wing_velocity_mps(truth->state));
    take_velocity(navigation, known->state);
    learn(observer, read, known);
}
