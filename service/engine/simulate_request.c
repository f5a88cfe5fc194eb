#include "service/engine/simulate_request.h"

#include <string.h>

#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/validate.h"
#include "service/engine/velocity.h"

#define CONTROLLER(name) TALWEG__V1__CONTROLLER__CONTROLLER_##name

enum {
    MAX_FLIGHTS = 16
};
#define MAX_WIND_MPS 50.0
#define MAX_WIND_SHARE 0.8 // of a fixed wing's speed
#define MAX_MISMATCH 0.5
#define MAX_INTRUDER_MPS 150.0
// Where the Aerosonde can fly level at sea level. Higher up, the range is narrower.
static const tw_range AEROSONDE_MPS = {17, 35};

static tw_mpc_options mpc_from_proto(const Talweg__V1__MpcOptions *given) {
    const tw_mpc_options *usual = &tw_mpc_defaults;
    return (tw_mpc_options){
        .horizon_steps = TW_GET(given, horizon_steps, usual->horizon_steps),
        .step_s = TW_GET(given, step_s, usual->step_s),
        .jerk_weight = TW_GET(given, jerk_weight, usual->jerk_weight),
        .max_jerk_mps3 = TW_GET(given, max_jerk_mps3, usual->max_jerk_mps3),
        .max_accel_mps2 = TW_GET(given, max_accel_mps2, usual->max_accel_mps2),
        .min_thrust_mps2 = TW_GET(given, min_thrust_mps2, usual->min_thrust_mps2),
        .stay_above_path = TW_GET(given, stay_above_path, usual->stay_above_path),
    };
}

static tw_nmpc_options nmpc_from_proto(const Talweg__V1__NmpcOptions *given) {
    const tw_nmpc_options *usual = &tw_nmpc_defaults;
    double command_horizon_s = TW_GET(given, command_horizon_s, usual->command_horizon_s);
    return (tw_nmpc_options){
        .population = TW_GET(given, population, usual->population),
        .generations = TW_GET(given, generations, usual->generations),
        .tolerance = TW_GET(given, tolerance, usual->tolerance),
        .integration_hz = TW_GET(given, integration_hz, usual->integration_hz),
        .command_hz = TW_GET(given, command_hz, usual->command_hz),
        .command_horizon_s = command_horizon_s,
        .prediction_horizon_s = TW_GET(given, prediction_horizon_s,
                                       tw_max(usual->prediction_horizon_s, command_horizon_s)),
        .max_deflection_rad = TW_GET(given, max_deflection_rad, usual->max_deflection_rad),
        .max_deflection_radps = TW_GET(given, max_deflection_radps, usual->max_deflection_radps),
    };
}

static tw_sensor_noise noise_from_proto(const Talweg__V1__SensorNoise *given) {
    const tw_sensor_noise *usual = &tw_sensor_noise_defaults;
    return (tw_sensor_noise){
        .position_m = TW_GET(given, position_m, usual->position_m),
        .velocity_mps = TW_GET(given, velocity_mps, usual->velocity_mps),
        .accel_mps2 = TW_GET(given, accel_mps2, usual->accel_mps2),
        .attitude_rad = TW_GET(given, attitude_deg, usual->attitude_rad / TW_RAD) * TW_RAD,
        .rate_radps = TW_GET(given, rate_degps, usual->rate_radps / TW_RAD) * TW_RAD,
        .airspeed_mps = TW_GET(given, airspeed_mps, usual->airspeed_mps),
    };
}

tw_simulation tw_simulation_from_proto(const Talweg__V1__Simulation *message) {
    tw_simulation simulation = tw_simulation_defaults();
    if (!message) {
        return simulation;
    }
    tw_aircraft_options *aircraft = &simulation.aircraft;
    const Talweg__V1__Mismatch *mismatch = message->mismatch;
    aircraft->noise = noise_from_proto(message->noise);
    if (mismatch) {
        aircraft->mismatch =
            (tw_mismatch){mismatch->mass, mismatch->thrust, mismatch->aerodynamics};
    }
    if (message->mpc && message->mpc->guidance == TALWEG__V1__GUIDANCE__GUIDANCE_NONLINEAR) {
        aircraft->guidance = TW_GUIDANCE_NONLINEAR;
    }
    aircraft->mpc = mpc_from_proto(message->mpc);
    aircraft->nmpc = nmpc_from_proto(message->nmpc);
    simulation.gust_mps = message->gust_mps;
    simulation.miss_m = TW_GET(message->avoidance, miss_m, simulation.miss_m);
    simulation.camera_range_m = TW_GET(message->avoidance, range_m, simulation.camera_range_m);
    simulation.camera_noise_rad =
        TW_GET(message->avoidance, noise_deg, simulation.camera_noise_rad / TW_RAD) * TW_RAD;
    return simulation;
}

static bool ranges_valid(const tw_simulation *given, tw_error *error) {
    const tw_mismatch *mismatch = &given->aircraft.mismatch;
    const tw_mpc_options *mpc = &given->aircraft.mpc;
    const tw_nmpc_options *nmpc = &given->aircraft.nmpc;
    const tw_sensor_noise *noise = &given->aircraft.noise;
    double command_hz = (double)nmpc->command_hz;
    const struct {
        double value, low, high;
        const char *field;
    } ranges[] = {
        {given->gust_mps, 0, 10, "gust_mps"},
        {noise->position_m, 0, 20, "noise.position_m"},
        {noise->velocity_mps, 0, 2, "noise.velocity_mps"},
        {noise->accel_mps2, 0, 5, "noise.accel_mps2"},
        {noise->attitude_rad / TW_RAD, 0, 10, "noise.attitude_deg"},
        {noise->rate_radps / TW_RAD, 0, 10, "noise.rate_degps"},
        {noise->airspeed_mps, 0, 5, "noise.airspeed_mps"},
        {mismatch->mass, -MAX_MISMATCH, MAX_MISMATCH, "mismatch.mass"},
        {mismatch->thrust, -MAX_MISMATCH, MAX_MISMATCH, "mismatch.thrust"},
        {mismatch->aerodynamics, -MAX_MISMATCH, MAX_MISMATCH, "mismatch.aerodynamics"},
        {given->miss_m, 0, 1000, "avoidance.miss_m"},
        {given->camera_range_m, 100, 10000, "avoidance.range_m"},
        {given->camera_noise_rad / TW_RAD, 0, 5, "avoidance.noise_deg"},
        {(double)mpc->horizon_steps, 2, TW_MPC_MAX_STEPS, "mpc.horizon_steps"},
        {mpc->step_s, 0.02, 1, "mpc.step_s"},
        {mpc->jerk_weight, 1e-6, 1000, "mpc.jerk_weight"},
        {mpc->max_jerk_mps3, 1, 1000, "mpc.max_jerk_mps3"},
        {mpc->max_accel_mps2, 0.5, 100, "mpc.max_accel_mps2"},
        {mpc->min_thrust_mps2, 0, 9, "mpc.min_thrust_mps2"},
        {(double)nmpc->population, TW_MIN_POPULATION, TW_MAX_POPULATION, "nmpc.population"},
        {(double)nmpc->generations, 1, 200, "nmpc.generations"},
        {nmpc->tolerance, 0, 1, "nmpc.tolerance"},
        {(double)nmpc->integration_hz, 30, 200, "nmpc.integration_hz"},
        {command_hz, 1, 10, "nmpc.command_hz"},
        {nmpc->command_horizon_s, 1 / command_hz, tw_min(TW_MAX_SEGMENTS / command_hz, 5),
         "nmpc.command_horizon_s"},
        {nmpc->prediction_horizon_s, nmpc->command_horizon_s, 5, "nmpc.prediction_horizon_s"},
        {nmpc->max_deflection_rad, 0.1, 1, "nmpc.max_deflection_rad"},
        {nmpc->max_deflection_radps, 0.1, 10, "nmpc.max_deflection_radps"},
    };
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++) {
        if (!tw_validate_between(ranges[i].value, ranges[i].low, ranges[i].high, ranges[i].field,
                                 error)) {
            return false;
        }
    }
    return nmpc->integration_hz % nmpc->command_hz == 0 ||
           tw_invalid(error, "nmpc.integration_hz",
                      "must be a multiple of command_hz, which is %zu", nmpc->command_hz);
}

static bool intruder_valid(const Talweg__V1__Intruder *intruder, tw_error *error) {
    if ((intruder->start != NULL) == TW_HAS(intruder, meets_at_s)) {
        return tw_invalid(error, NULL, "needs either start or meets_at_s");
    }
    if (intruder->start && !tw_start_validate(intruder->start, error)) {
        return tw_fail_within(error, "start");
    }
    if (intruder->start && TW_HAS(intruder->start, heading_deg)) {
        return tw_invalid(error, "start.heading_deg", "is not used: give the intruder a velocity");
    }
    return (strlen(intruder->id) <= TW_MAX_VEHICLE_ID_BYTES ||
            tw_invalid(error, "id", "is longer than %d bytes", TW_MAX_VEHICLE_ID_BYTES)) &&
           tw_validate_between(TW_GET(intruder, meets_at_s, 0), 0, TW_MAX_SIMULATED_S, "meets_at_s",
                               error) &&
           tw_validate_velocity(intruder->velocity, MAX_INTRUDER_MPS, "velocity", error) &&
           tw_validate_between(intruder->climb_mps, -MAX_INTRUDER_MPS, MAX_INTRUDER_MPS,
                               "climb_mps", error);
}

static bool message_valid(const Talweg__V1__Simulation *message, tw_error *error) {
    if (message->controller > CONTROLLER(NMPC)) {
        return tw_invalid(error, "controller", "must be mpc or nmpc");
    }
    if (message->mpc && message->mpc->guidance > TALWEG__V1__GUIDANCE__GUIDANCE_NONLINEAR) {
        return tw_invalid(error, "mpc.guidance", "must be virtual_target or nonlinear");
    }
    if (message->n_intruders > TW_MAX_INTRUDERS) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "too_many_intruders", "intruders",
                       "has %zu intruders, and the limit is %d", message->n_intruders,
                       TW_MAX_INTRUDERS);
    }
    for (size_t i = 0; i < message->n_intruders; i++) {
        if (!intruder_valid(message->intruders[i], error)) {
            return tw_fail_within(error, "intruders[%zu]", i);
        }
    }
    tw_simulation given = tw_simulation_from_proto(message);
    return tw_validate_velocity(message->wind, MAX_WIND_MPS, "wind", error) &&
           ranges_valid(&given, error);
}

static bool vehicle_fits(const Talweg__V1__Simulation *message,
                         const Talweg__V1__FlightRequest *flight, size_t index, tw_error *error) {
    const Talweg__V1__Vehicle *vehicle = flight->vehicle;
    bool wing = vehicle->type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_FIXED_WING;
    if (vehicle->type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_VTOL ||
        (wing && (flight->take_off || flight->land))) {
        tw_error_set(error, TW_ERROR_INVALID, "invalid_argument",
                     !wing              ? "vehicle.type"
                     : flight->take_off ? "take_off"
                                        : "land",
                     "cannot be simulated: there is no model of %s",
                     wing ? "a fixed wing near the ground" : "a vtol");
        return tw_fail_within(error, "flights[%zu]", index);
    }
    if (message && message->controller == (wing ? CONTROLLER(MPC) : CONTROLLER(NMPC))) {
        return tw_invalid(error, "simulation.controller", "%s, and flights[%zu] is not one",
                          wing ? "mpc flies multirotors" : "nmpc flies fixed wings", index);
    }
    double speed_mps = vehicle->speed_mps;
    if (wing && (speed_mps < AEROSONDE_MPS.low || speed_mps > AEROSONDE_MPS.high)) {
        tw_error_set(error, TW_ERROR_INVALID, "invalid_argument", "vehicle.speed_mps",
                     "must be from %g to %g, since fixed wings are simulated as the Aerosonde",
                     AEROSONDE_MPS.low, AEROSONDE_MPS.high);
        return tw_fail_within(error, "flights[%zu]", index);
    }
    double wind_mps = tw_xy_length(tw_velocity_from_proto(message ? message->wind : NULL));
    return !wing || wind_mps <= MAX_WIND_SHARE * speed_mps ||
           tw_invalid(error, "simulation.wind",
                      "is more than the %g m/s that flights[%zu] can take",
                      MAX_WIND_SHARE * speed_mps, index);
}

bool tw_simulation_validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    if (request->n_flights > MAX_FLIGHTS) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "too_many_flights", "flights",
                       "has %zu flights, and the limit for a simulation is %d", request->n_flights,
                       MAX_FLIGHTS);
    }
    if (request->simulation && !message_valid(request->simulation, error)) {
        return tw_fail_within(error, "simulation");
    }
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!vehicle_fits(request->simulation, request->flights[i], i, error)) {
            return false;
        }
    }
    return true;
}
