// The Aerosonde under NMPC. The controller knows the air's density, and the rest by its sensors.
#include "planners/control/aircraft.h"

#include <string.h>

#include "planners/control/wing_observer.h"
#include "planners/world/atmosphere.h"

// How far ahead, in the path's time, the aircraft may have got in one tick.
#define MAX_ADVANCE_S (5 * TW_SIMULATION_TICK_S)

typedef struct {
    tw_aircraft base;
    tw_nmpc nmpc;
    tw_conditions truth;
    tw_wing_observer observer;
    // The position stays at zero, since single precision would not hold it.
    float state[TW_STATES], command[TW_COMMANDS], slopes[TW_COMMANDS];
    double until_solve_s;
} fixed_wing;

static tw_xyz from_earth_axes(const float *vector) {
    return (tw_xyz){vector[TW_EAST], vector[TW_NORTH], -vector[TW_DOWN]};
}

static tw_wing_truth truth_of(const fixed_wing *self) {
    return (tw_wing_truth){self->state, self->command, &self->truth, self->base.position_m};
}

static void publish_wind(fixed_wing *self) {
    tw_axes wind_mps = self->nmpc.rollout.conditions.wind_mps;
    self->base.estimated_wind_mps = (tw_xy){wind_mps.y, wind_mps.x};
}

static void observe(fixed_wing *self) {
    tw_wing_truth truth = truth_of(self);
    self->nmpc.rollout.conditions.density_kg_m3 = self->truth.density_kg_m3;
    tw_wing_observe(&self->observer, &truth, &self->base.navigation, &self->nmpc.rollout);
    publish_wind(self);
}

static void move_controls(fixed_wing *self) {
    const tw_rollout *limits = &self->nmpc.rollout;
    for (int i = 0; i < TW_COMMANDS; i++) {
        self->command[i] =
            (float)tw_clamp(self->command[i] + self->slopes[i] * TW_SIMULATION_TICK_S,
                            limits->min_command[i], limits->max_command[i]);
        self->base.command[i] = self->command[i];
    }
}

static void tick(tw_aircraft *aircraft, tw_xyz wind_mps) {
    fixed_wing *self = (fixed_wing *)aircraft;
    self->truth.wind_mps = tw_earth_axes(wind_mps);
    self->truth.density_kg_m3 = (float)tw_standard_air(aircraft->position_m.z).density_kg_m3;
    if (self->until_solve_s < TW_SIMULATION_TICK_S / 2) {
        const float *slopes = tw_nmpc_solve(&self->nmpc, aircraft->path, aircraft->path_s,
                                            aircraft->navigation.position_m);
        memcpy(self->slopes, slopes, sizeof self->slopes);
        self->until_solve_s += 1 / (double)self->nmpc.options.command_hz;
    }
    self->until_solve_s -= TW_SIMULATION_TICK_S;
    move_controls(self);

    tw_aerosonde_step(self->state, self->command, &self->truth, (float)TW_SIMULATION_TICK_S);
    tw_xyz moved_m = from_earth_axes(self->state);
    self->state[TW_NORTH] = self->state[TW_EAST] = self->state[TW_DOWN] = 0;
    aircraft->position_m = tw_xyz_add(aircraft->position_m, moved_m);
    aircraft->velocity_mps = tw_xyz_scale(moved_m, 1 / TW_SIMULATION_TICK_S);
    observe(self);
    tw_range ahead_s = {aircraft->path_s, aircraft->path_s + MAX_ADVANCE_S};
    aircraft->path_s =
        tw_trajectory_nearest_s(aircraft->path, aircraft->navigation.position_m, ahead_s);
}

static bool trim(fixed_wing *self, const tw_steady_flight *flight) {
    const tw_rollout *limits = &self->nmpc.rollout;
    bool within = tw_aerosonde_trim(flight, &self->truth, self->state, self->command);
    for (int i = 0; i < TW_COMMANDS; i++) {
        within = within && self->command[i] >= limits->min_command[i] &&
                 self->command[i] <= limits->max_command[i];
    }
    return within;
}

// Trims for the path's first turn and slope if the aircraft can hold them, and else for level.
static bool trim_for_start(fixed_wing *self, double airspeed_mps, tw_xy wind_mps) {
    const double span_s = 0.3;
    const tw_trajectory *path = self->base.path;
    tw_xyz first = tw_trajectory_velocity(path, span_s / 2, span_s);
    tw_xyz second = tw_trajectory_velocity(path, 3 * span_s / 2, span_s);
    double turn_rad = tw_wrap(atan2(second.x, second.y) - atan2(first.x, first.y));
    tw_xyz course = tw_direction_of(tw_xyz_mix(first, second, -0.5));
    self->base.velocity_mps =
        tw_xyz_scale(course, tw_ground_speed_mps(course, airspeed_mps, wind_mps));
    tw_xyz air = tw_xyz_sub(self->base.velocity_mps, (tw_xyz){wind_mps.x, wind_mps.y, 0});
    tw_steady_flight level = {(float)airspeed_mps, 0, (float)atan2(air.x, air.y), 0};
    tw_steady_flight along = level;
    along.climb_rad = (float)asin(tw_direction_of(air).z);
    along.turn_radps = (float)(turn_rad / span_s);
    return trim(self, &level) && (trim(self, &along) || trim(self, &level));
}

bool tw_fixed_wing_create(const tw_trajectory *path, double airspeed_mps,
                          const tw_aircraft_options *options, tw_arena *arena,
                          tw_aircraft **aircraft, tw_error *error) {
    fixed_wing *self = TW_NEW(arena, fixed_wing, 1);
    if (!self) {
        return tw_no_memory(error);
    }
    tw_xyz start = tw_trajectory_at(path, 0);
    self->base = (tw_aircraft){.path = path, .position_m = start, .tick = tick};
    tw_nmpc_init(&self->nmpc, &options->nmpc, airspeed_mps, options->seed);
    tw_axes wind_mps = tw_earth_axes((tw_xyz){options->wind_mps.x, options->wind_mps.y, 0});
    float density_kg_m3 = (float)tw_standard_air(start.z).density_kg_m3;
    const tw_mismatch *mismatch = &options->mismatch;
    self->nmpc.rollout.conditions = (tw_conditions){density_kg_m3, {0, 0, 0}, 1, 1, 1};
    self->truth =
        (tw_conditions){density_kg_m3, wind_mps, (float)(1 + mismatch->mass),
                        (float)(1 + mismatch->thrust), (float)(1 + mismatch->aerodynamics)};
    if (!trim_for_start(self, airspeed_mps, options->wind_mps)) {
        return tw_invalid(error, "speed_mps", "the Aerosonde cannot fly level at %g m/s at %.0f m",
                          airspeed_mps, start.z);
    }
    move_controls(self);
    self->base.navigation = tw_navigation_start(&options->noise, options->seed, start,
                                                tw_wing_velocity_mps(self->state));
    tw_wing_truth truth = truth_of(self);
    tw_wing_observer_start(&self->observer, &truth, &self->base.navigation, &self->nmpc.rollout);
    publish_wind(self);
    *aircraft = &self->base;
    return true;
}
