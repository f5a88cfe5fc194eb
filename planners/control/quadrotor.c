// A quadrotor as a point mass with rotor drag. Its attitude loop is taken to be fast enough to
// turn the commanded jerk into thrust. Its controller sees only its sensors, and infers the wind
// from the acceleration that its thrust does not explain.
#include "planners/control/aircraft.h"

// Deceleration for each m/s through the air.
#define DRAG_PER_S 0.2
#define DISTURBANCE_LAG_S 0.1
#define WIND_LAG_S 1.0

// A plan uses the vehicle's limits in full, so without these shares more no error would ever close.
#define SPEED_RESERVE 1.02
#define CLIMB_RESERVE 1.05
#define ACCEL_RESERVE 1.1
// The acceleration towards a speed limit is at most this times the speed that is left.
#define LIMIT_GAIN_PER_S 5.0

// The path's clock slows where the wind or a lag calls for it, as autopilots' clocks do.
#define PACE_LAG_S 0.5
#define PACE_LOOK_AHEAD_S 1.0
#define FREE_LAG_M 0.4 // from the path's point; further off, the clock slows
#define HALTING_LAG_M 4.0
// The estimate of the wind is only as good as the model, so it slows the clock only past this
// share.
#define WIND_DOUBT 1.05
#define CATCH_UP_S 2.0
// From further off than this, the references lead back at a speed from which it can stop.
#define NEAR_M 0.3
#define CLOSING_ACCEL_SHARE 0.1

typedef struct {
    tw_aircraft base;
    tw_aircraft_options options;
    tw_vehicle vehicle;
    tw_mpc mpc;
    tw_xyz thrust_mps2;      // as commanded
    tw_xyz disturbance_mps2; // as estimated
    double clock_s, pace;    // seconds since the start, and the path's seconds in each of them
} quadrotor;

static tw_xyz less_gravity(tw_xyz thrust_mps2) {
    return tw_xyz_sub(thrust_mps2, (tw_xyz){0, 0, TW_GRAVITY_MPS2});
}

static tw_xyz acceleration(const quadrotor *self, tw_xyz wind_mps) {
    const tw_mismatch *mismatch = &self->options.mismatch;
    tw_xyz thrust = tw_xyz_scale(self->thrust_mps2, 1 + mismatch->thrust);
    tw_xyz drag = tw_xyz_scale(tw_xyz_sub(wind_mps, self->base.velocity_mps),
                               DRAG_PER_S * (1 + mismatch->aerodynamics));
    return less_gravity(tw_xyz_scale(tw_xyz_add(thrust, drag), 1 / (1 + mismatch->mass)));
}

// Reads the accelerometer, which measures `accel_mps2`, and a fix if there is one.
static void observe(quadrotor *self, tw_xyz accel_mps2) {
    tw_aircraft *aircraft = &self->base;
    tw_navigation *known = &aircraft->navigation;
    tw_xyz measured = tw_with_noise(&known->random, accel_mps2, known->noise.accel_mps2);
    tw_navigation_step(known, measured, aircraft->position_m, aircraft->velocity_mps);
    tw_xyz unexplained = tw_xyz_sub(measured, less_gravity(self->thrust_mps2));
    self->disturbance_mps2 =
        tw_xyz_mix(self->disturbance_mps2, unexplained, TW_SIMULATION_TICK_S / DISTURBANCE_LAG_S);
    tw_xyz wind_mps = tw_xyz_add(known->velocity_mps, tw_xyz_scale(unexplained, 1 / DRAG_PER_S));
    aircraft->estimated_wind_mps = tw_xy_mix(aircraft->estimated_wind_mps, tw_xyz_flat(wind_mps),
                                             TW_SIMULATION_TICK_S / WIND_LAG_S);
}

// The quickest pace at which the path can be flown at `path_s`, in the estimated wind.
static double top_pace(const quadrotor *self, double path_s) {
    tw_xyz planned_mps = tw_trajectory_velocity(self->base.path, path_s, PACE_LAG_S);
    planned_mps.z = 0;
    double speed_mps =
        tw_ground_speed_mps(tw_direction_of(planned_mps), WIND_DOUBT * self->vehicle.speed_mps,
                            self->base.estimated_wind_mps);
    return tw_min(speed_mps / tw_xyz_length(planned_mps), SPEED_RESERVE);
}

static void choose_pace(quadrotor *self) {
    const tw_aircraft *aircraft = &self->base;
    double path_s = aircraft->path_s, pace = 1;
    if (path_s < tw_trajectory_end_s(aircraft->path)) {
        double lag_m = tw_xyz_distance(tw_trajectory_at(aircraft->path, path_s),
                                       aircraft->navigation.position_m);
        pace = tw_min(1 + (self->clock_s - path_s) / CATCH_UP_S,
                      tw_min(top_pace(self, path_s), top_pace(self, path_s + PACE_LOOK_AHEAD_S)));
        pace = tw_max(pace, 0) *
               tw_clamp((HALTING_LAG_M - lag_m) / (HALTING_LAG_M - FREE_LAG_M), 0, 1);
    }
    self->pace = tw_mix(self->pace, pace, TW_SIMULATION_TICK_S / PACE_LAG_S);
}

static void choose_references(const quadrotor *self, const tw_rotor_state *state,
                              tw_xyz *reference) {
    const tw_aircraft *aircraft = &self->base;
    tw_mpc_options paced = self->mpc.options;
    paced.step_s *= self->pace;
    tw_guidance_reference(self->options.guidance, aircraft->path, aircraft->path_s, state, &paced,
                          reference);
    tw_xyz offset =
        tw_xyz_sub(state->position_m, tw_trajectory_until_end(aircraft->path, aircraft->path_s));
    double far_m = tw_xyz_length(offset) - NEAR_M;
    for (size_t i = 0; far_m > 0 && i < paced.horizon_steps; i++) {
        double closing_mps = sqrt(2 * CLOSING_ACCEL_SHARE * self->vehicle.max_accel_mps2 * far_m);
        double left_m = far_m - closing_mps * (double)(i + 1) * self->mpc.options.step_s;
        reference[i] =
            tw_xyz_add(reference[i], tw_xyz_scale(tw_direction_of(offset), tw_max(left_m, 0)));
    }
}

// Takes from `vector` what it has along `direction` beyond `most`.
static tw_xy held_along(tw_xy vector, tw_xy direction, double most) {
    double length = tw_xy_length(direction);
    double excess = length > 0 ? tw_xy_dot(vector, direction) / length - most : 0;
    return excess > 0 ? tw_xy_sub(vector, tw_xy_scale(direction, excess / length)) : vector;
}

// The autopilot's own limits, on the acceleration that it expects from a thrust.
static tw_xyz within_limits(const quadrotor *self, tw_xyz thrust_mps2) {
    const tw_vehicle *vehicle = &self->vehicle;
    tw_xyz velocity = self->base.navigation.velocity_mps;
    tw_xyz wanted = tw_xyz_add(less_gravity(thrust_mps2), self->disturbance_mps2);
    double most_mps2 = ACCEL_RESERVE * vehicle->max_accel_mps2;
    double spare_mps = SPEED_RESERVE * vehicle->speed_mps - tw_xy_length(tw_xyz_flat(velocity));
    tw_xy level =
        held_along(tw_xyz_flat(wanted), tw_xyz_flat(velocity), LIMIT_GAIN_PER_S * spare_mps);
    level = held_along(level, level, most_mps2);
    double up = tw_clamp(
        wanted.z, -LIMIT_GAIN_PER_S * (CLIMB_RESERVE * vehicle->max_descent_mps + velocity.z),
        LIMIT_GAIN_PER_S * (CLIMB_RESERVE * vehicle->max_climb_mps - velocity.z));
    tw_xyz allowed = {level.x, level.y, tw_clamp(up, -most_mps2, most_mps2)};
    return tw_xyz_add(thrust_mps2, tw_xyz_sub(allowed, wanted));
}

// The airframe's limit: at its top airspeed, all the thrust that it can tilt forwards goes to drag.
static tw_xyz within_reach(const quadrotor *self, tw_xyz thrust_mps2, tw_xyz wind_mps) {
    const tw_mismatch *mismatch = &self->options.mismatch;
    tw_xy air_mps = tw_xyz_flat(tw_xyz_sub(self->base.velocity_mps, wind_mps));
    double top_mps = SPEED_RESERVE * self->vehicle.speed_mps;
    double most_mps2 = DRAG_PER_S * (1 + mismatch->aerodynamics) * top_mps +
                       LIMIT_GAIN_PER_S * tw_max(top_mps - tw_xy_length(air_mps), 0);
    tw_xy level = held_along(tw_xyz_flat(thrust_mps2), air_mps, most_mps2 / (1 + mismatch->thrust));
    return (tw_xyz){level.x, level.y, thrust_mps2.z};
}

static tw_xyz next_thrust(quadrotor *self) {
    const tw_navigation *known = &self->base.navigation;
    tw_rotor_state state = {known->position_m, known->velocity_mps,
                            tw_xyz_add(less_gravity(self->thrust_mps2), self->disturbance_mps2),
                            self->disturbance_mps2};
    tw_xyz reference[TW_MPC_MAX_STEPS];
    choose_pace(self);
    choose_references(self, &state, reference);
    tw_xyz jerk = tw_mpc_jerk(&self->mpc, &state, reference);
    return within_limits(self,
                         tw_xyz_add(self->thrust_mps2, tw_xyz_scale(jerk, TW_SIMULATION_TICK_S)));
}

// The change in one component of the thrust over a tick, as a jerk within the MPC's limit.
static double jerk_between(const quadrotor *self, double from_mps2, double to_mps2) {
    double most = self->mpc.options.max_jerk_mps3;
    return tw_clamp((to_mps2 - from_mps2) / TW_SIMULATION_TICK_S, -most, most);
}

static void tick(tw_aircraft *aircraft, tw_xyz wind_mps) {
    quadrotor *self = (quadrotor *)aircraft;
    tw_xyz from = self->thrust_mps2, to = within_reach(self, next_thrust(self), wind_mps);
    tw_xyz jerk = {jerk_between(self, from.x, to.x), jerk_between(self, from.y, to.y),
                   jerk_between(self, from.z, to.z)};
    tw_xyz before_mps = aircraft->velocity_mps, before_mps2 = acceleration(self, wind_mps);
    self->thrust_mps2 = tw_xyz_add(from, tw_xyz_scale(jerk, TW_SIMULATION_TICK_S));
    tw_xyz accel = acceleration(self, wind_mps);
    aircraft->velocity_mps = tw_xyz_add(
        before_mps, tw_xyz_scale(tw_xyz_mix(before_mps2, accel, 0.5), TW_SIMULATION_TICK_S));
    tw_xyz mean_mps = tw_xyz_mix(before_mps, aircraft->velocity_mps, 0.5);
    aircraft->position_m =
        tw_xyz_add(aircraft->position_m, tw_xyz_scale(mean_mps, TW_SIMULATION_TICK_S));
    aircraft->path_s += self->pace * TW_SIMULATION_TICK_S;
    self->clock_s += TW_SIMULATION_TICK_S;
    observe(self, accel);
    aircraft->command[0] = jerk.x;
    aircraft->command[1] = jerk.y;
    aircraft->command[2] = jerk.z;
    aircraft->command[3] = tw_xyz_length(self->thrust_mps2);
}

// It has hovered at the start for long enough to have found its trim, as well as its sensors can.
static void settle(quadrotor *self) {
    tw_xyz wind_mps = {self->options.wind_mps.x, self->options.wind_mps.y, 0};
    const tw_mismatch *mismatch = &self->options.mismatch;
    tw_xyz drag = tw_xyz_scale(wind_mps, DRAG_PER_S * (1 + mismatch->aerodynamics));
    tw_xyz weight = {0, 0, TW_GRAVITY_MPS2 * (1 + mismatch->mass)};
    self->thrust_mps2 = within_reach(
        self, tw_xyz_scale(tw_xyz_sub(weight, drag), 1 / (1 + mismatch->thrust)), wind_mps);
    for (int i = 0; i < (int)(4 * WIND_LAG_S / TW_SIMULATION_TICK_S); i++) {
        observe(self, (tw_xyz){0});
    }
}

bool tw_quadrotor_create(const tw_trajectory *path, const tw_vehicle *vehicle,
                         const tw_aircraft_options *options, tw_arena *arena,
                         tw_aircraft **aircraft, tw_error *error) {
    quadrotor *self = TW_NEW(arena, quadrotor, 1);
    if (!self) {
        return tw_no_memory(error);
    }
    if (!tw_mpc_init(&self->mpc, &options->mpc)) {
        return tw_invalid(error, NULL, "the MPC's cost has no single minimum");
    }
    tw_xyz start = tw_trajectory_at(path, 0);
    self->options = *options;
    self->vehicle = *vehicle;
    self->pace = 1;
    self->base = (tw_aircraft){
        .path = path,
        .position_m = start,
        .navigation = tw_navigation_start(&options->noise, options->seed, start, (tw_xyz){0}),
        .tick = tick};
    settle(self);
    self->base.command[3] = tw_xyz_length(self->thrust_mps2);
    *aircraft = &self->base;
    return true;
}
