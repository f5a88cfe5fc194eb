// The Aerosonde as a rigid body with six degrees of freedom. The equations and figures are those
// of Beard and McLain, "Small Unmanned Aircraft", and of their mavsim_public repository.
//
// The model is inline, in single precision and free of branches and library calls, so that a loop
// over many aircraft compiles to vector instructions and gives the same bits on any processor.
#pragma once

#include <math.h>
#include <stdbool.h>

#define TW_INLINE static inline __attribute__((always_inline))

// Body axes are forward, right and down. Earth axes are north, east and down.
typedef struct {
    float x, y, z;
} tw_axes;

// Indices into a state.
enum {
    TW_NORTH, // position, m
    TW_EAST,
    TW_DOWN,
    TW_U, // velocity over the ground in body axes, m/s
    TW_V,
    TW_W,
    TW_P, // body rates, rad/s
    TW_Q,
    TW_R,
    TW_E0, // attitude, a unit quaternion
    TW_E1,
    TW_E2,
    TW_E3,
    TW_STATES
};

// Indices into a command. Surfaces are in radians, and the throttle runs from 0 to 1.
enum {
    TW_ELEVATOR,
    TW_AILERON,
    TW_RUDDER,
    TW_THROTTLE,
    TW_COMMANDS
};

// What may differ from one flight, or one moment, to another.
typedef struct {
    float density_kg_m3;
    tw_axes wind_mps;                                      // Earth axes
    float mass_factor, thrust_factor, aerodynamics_factor; // 1 for the published aircraft
} tw_conditions;

typedef struct {
    tw_axes force_n, moment_nm; // body axes
} tw_loads;

// Each row is an Earth axis in body axes.
typedef struct {
    tw_axes north, east, down;
} tw_attitude;

static const struct {
    float mass_kg, jx, jy, jz, jxz, gravity_mps2;
    float area_m2, span_m, chord_m, oswald, stall_rad, stall_sharpness;
    struct {
        float zero, alpha, q, elevator;
    } lift, pitch;
    float elevator_drag;
    struct tw_lateral_derivatives {
        float beta, p, r, aileron, rudder;
    } side, roll, yaw;
    float propeller_m, motor_rpm_per_volt, motor_ohm, idle_amp, battery_volt;
    float thrust[3], torque[3]; // by powers of the advance ratio
} tw_aerosonde = {
    .mass_kg = 11,
    .jx = 0.8244F,
    .jy = 1.135F,
    .jz = 1.759F,
    .jxz = 0.1204F,
    .gravity_mps2 = 9.81F,
    .area_m2 = 0.55F,
    .span_m = 2.8956F,
    .chord_m = 0.18994F,
    .oswald = 0.9F,
    .stall_rad = 0.47F,
    .stall_sharpness = 50,
    .lift = {0.23F, 5.61F, 7.95F, 0.13F},
    .pitch = {0.0135F, -2.74F, -38.21F, -0.99F},
    .elevator_drag = 0.0135F,
    .side = {-0.98F, 0, 0, 0.075F, 0.19F},
    .roll = {-0.13F, -0.51F, 0.25F, 0.17F, 0.0024F},
    .yaw = {0.073F, 0.069F, -0.095F, -0.011F, -0.069F},
    .propeller_m = 0.508F,
    .motor_rpm_per_volt = 145,
    .motor_ohm = 0.042F,
    .idle_amp = 1.5F,
    .battery_volt = 44.4F,
    .thrust = {0.09357F, -0.06044F, -0.1079F},
    .torque = {0.00523F, 0.00497F, -0.01664F},
};

TW_INLINE float tw_axes_dot(tw_axes a, tw_axes b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

// a + b * factor
TW_INLINE tw_axes tw_axes_add(tw_axes a, tw_axes b, float factor) {
    return (tw_axes){a.x + b.x * factor, a.y + b.y * factor, a.z + b.z * factor};
}

TW_INLINE tw_attitude tw_attitude_of(const float *state) {
    float a = state[TW_E0], b = state[TW_E1], c = state[TW_E2], d = state[TW_E3];
    return (tw_attitude){
        {1 - 2 * (c * c + d * d), 2 * (b * c - a * d), 2 * (b * d + a * c)},
        {2 * (b * c + a * d), 1 - 2 * (b * b + d * d), 2 * (c * d - a * b)},
        {2 * (b * d - a * c), 2 * (c * d + a * b), 1 - 2 * (b * b + c * c)},
    };
}

// The velocity through the air, in body axes.
TW_INLINE tw_axes tw_air_velocity(const float *state, tw_axes wind_mps) {
    tw_attitude attitude = tw_attitude_of(state);
    tw_axes air = {state[TW_U], state[TW_V], state[TW_W]};
    air = tw_axes_add(air, attitude.north, -wind_mps.x);
    air = tw_axes_add(air, attitude.east, -wind_mps.y);
    return tw_axes_add(air, attitude.down, -wind_mps.z);
}

// atan2(opposite, adjacent), by a Pade approximant of the half angle. Up to the stall it is good
// to 2e-6 rad.
TW_INLINE float tw_angle_of(float opposite, float adjacent, float hypotenuse) {
    float sum = hypotenuse + adjacent, across = opposite * opposite, along = sum * sum;
    return 2 * opposite * (15 * along + 4 * across) / (sum * (15 * along + 9 * across));
}

// The share of the flow that is attached: a sigmoid, with exp(x) taken as (1 + x / 256)^256.
TW_INLINE float tw_attached_share(float alpha) {
    float stalled =
        1 + (fabsf(alpha) - tw_aerosonde.stall_rad) * (tw_aerosonde.stall_sharpness / 256);
#pragma GCC unroll 8
    for (int i = 0; i < 8; i++) {
        stalled *= stalled;
    }
    return 1 / (1 + stalled);
}

// The propeller turns at the rate where its torque balances the motor's.
TW_INLINE tw_loads tw_propeller_loads(float airspeed_mps, float throttle, float density_kg_m3) {
    const float d = tw_aerosonde.propeller_m, ohm = tw_aerosonde.motor_ohm;
    const float nm_per_amp = 60 / (2 * (float)M_PI * tw_aerosonde.motor_rpm_per_volt);
    const float *thrust = tw_aerosonde.thrust, *torque = tw_aerosonde.torque;
    float scale = density_kg_m3 * (d * d * d), v = airspeed_mps;
    float amp = throttle * (tw_aerosonde.battery_volt / ohm) - tw_aerosonde.idle_amp;
    // The unknown is n, revolutions per second times the diameter.
    float a = scale * torque[0];
    float b = scale * torque[1] * v + nm_per_amp * nm_per_amp * 2 * (float)M_PI / (ohm * d);
    float c = scale * torque[2] * v * v - nm_per_amp * amp;
    float n = -2 * c / (b + sqrtf(b * b - 4 * a * c));
    float thrust_n = scale * (1 / d) * (thrust[0] * n * n + thrust[1] * n * v + thrust[2] * v * v);
    float torque_nm = scale * (torque[0] * n * n + torque[1] * n * v + torque[2] * v * v);
    return (tw_loads){{thrust_n, 0, 0}, {-torque_nm, 0, 0}};
}

// `motion` holds the sideslip and the non-dimensional roll and yaw rates.
TW_INLINE float tw_lateral_coefficient(struct tw_lateral_derivatives by, tw_axes motion,
                                       const float *command) {
    return tw_axes_dot((tw_axes){by.beta, by.p, by.r}, motion) + by.aileron * command[TW_AILERON] +
           by.rudder * command[TW_RUDDER];
}

// Air, propeller and gravity together. The aircraft must be moving forwards through the air.
TW_INLINE tw_loads tw_aerosonde_loads(const float *state, const float *command,
                                      const tw_conditions *conditions) {
    const float span = tw_aerosonde.span_m, chord = tw_aerosonde.chord_m;
    const float induced = tw_aerosonde.area_m2 / ((float)M_PI * tw_aerosonde.oswald * span * span);
    tw_axes air = tw_air_velocity(state, conditions->wind_mps);
    float airspeed = sqrtf(tw_axes_dot(air, air)), in_plane = sqrtf(air.x * air.x + air.z * air.z);
    float alpha = tw_angle_of(air.z, air.x, in_plane), per_in_plane = 1 / in_plane;
    float cos_alpha = air.x * per_in_plane, sin_alpha = air.z * per_in_plane;
    float transit = 0.5F / airspeed, q = state[TW_Q] * chord * transit;
    tw_axes motion = {tw_angle_of(air.y, in_plane, airspeed), state[TW_P] * span * transit,
                      state[TW_R] * span * transit};

    float elevator = command[TW_ELEVATOR], attached = tw_attached_share(alpha);
    float wing = tw_aerosonde.lift.zero + tw_aerosonde.lift.alpha * alpha;
    float plate = 2 * sin_alpha * fabsf(sin_alpha) * cos_alpha;
    float lift = attached * wing + (1 - attached) * plate + tw_aerosonde.lift.q * q +
                 tw_aerosonde.lift.elevator * elevator;
    float drag = induced * wing * wing + tw_aerosonde.elevator_drag * elevator;
    float pitch = tw_aerosonde.pitch.zero + tw_aerosonde.pitch.alpha * alpha +
                  tw_aerosonde.pitch.q * q + tw_aerosonde.pitch.elevator * elevator;
    tw_axes force = {lift * sin_alpha - drag * cos_alpha,
                     tw_lateral_coefficient(tw_aerosonde.side, motion, command),
                     -lift * cos_alpha - drag * sin_alpha};
    tw_axes moment = {span * tw_lateral_coefficient(tw_aerosonde.roll, motion, command),
                      chord * pitch,
                      span * tw_lateral_coefficient(tw_aerosonde.yaw, motion, command)};

    float density = conditions->density_kg_m3;
    float pressure_n =
        density * conditions->aerodynamics_factor * tw_aerosonde.area_m2 / 2 * airspeed * airspeed;
    float weight_n = conditions->mass_factor * tw_aerosonde.mass_kg * tw_aerosonde.gravity_mps2;
    tw_loads loads = tw_propeller_loads(airspeed, command[TW_THROTTLE], density);
    loads.force_n.x *= conditions->thrust_factor;
    loads.force_n = tw_axes_add(loads.force_n, tw_attitude_of(state).down, weight_n);
    return (tw_loads){tw_axes_add(loads.force_n, force, pressure_n),
                      tw_axes_add(loads.moment_nm, moment, pressure_n)};
}

// Fills `rates`, the derivative of each entry of the state.
TW_INLINE void tw_aerosonde_rates(const float *state, const float *command,
                                  const tw_conditions *conditions, float *rates) {
    const float jx = tw_aerosonde.jx, jy = tw_aerosonde.jy, jz = tw_aerosonde.jz;
    const float jxz = tw_aerosonde.jxz, per_determinant = 1 / (jx * jz - jxz * jxz);
    tw_loads loads = tw_aerosonde_loads(state, command, conditions);
    tw_attitude attitude = tw_attitude_of(state);
    tw_axes velocity = {state[TW_U], state[TW_V], state[TW_W]};
    float p = state[TW_P], q = state[TW_Q], r = state[TW_R];
    rates[TW_NORTH] = tw_axes_dot(attitude.north, velocity);
    rates[TW_EAST] = tw_axes_dot(attitude.east, velocity);
    rates[TW_DOWN] = tw_axes_dot(attitude.down, velocity);

    float per_kg = 1 / (tw_aerosonde.mass_kg * conditions->mass_factor);
    rates[TW_U] = r * velocity.y - q * velocity.z + loads.force_n.x * per_kg;
    rates[TW_V] = p * velocity.z - r * velocity.x + loads.force_n.y * per_kg;
    rates[TW_W] = q * velocity.x - p * velocity.y + loads.force_n.z * per_kg;

    tw_axes spin = {jx * p - jxz * r, jy * q, jz * r - jxz * p};
    float roll = loads.moment_nm.x - (q * spin.z - r * spin.y);
    float yaw = loads.moment_nm.z - (p * spin.y - q * spin.x);
    rates[TW_P] = (jz * roll + jxz * yaw) * per_determinant;
    rates[TW_Q] = (loads.moment_nm.y - (r * spin.x - p * spin.z)) * (1 / jy);
    rates[TW_R] = (jxz * roll + jx * yaw) * per_determinant;

    rates[TW_E0] = (-p * state[TW_E1] - q * state[TW_E2] - r * state[TW_E3]) / 2;
    rates[TW_E1] = (p * state[TW_E0] + r * state[TW_E2] - q * state[TW_E3]) / 2;
    rates[TW_E2] = (q * state[TW_E0] - r * state[TW_E1] + p * state[TW_E3]) / 2;
    rates[TW_E3] = (r * state[TW_E0] + q * state[TW_E1] - p * state[TW_E2]) / 2;
}

// Advances `state` by one Runge-Kutta step.
void tw_aerosonde_step(float *state, const float *command, const tw_conditions *conditions,
                       float step_s);

// Steady flight through the air: a line, a circle or a helix.
typedef struct {
    float airspeed_mps;
    float climb_rad, heading_rad; // of the path through the air; the heading is clockwise
    float turn_radps;             // clockwise
} tw_steady_flight;

// Finds the state, at the origin, and the command that hold `flight` with no sideslip. The command
// may lie outside the aircraft's limits. False if there is none below the stall.
bool tw_aerosonde_trim(const tw_steady_flight *flight, const tw_conditions *conditions,
                       float *state, float *command);
