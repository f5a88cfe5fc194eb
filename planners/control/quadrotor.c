// A quadrotor as a point mass with rotor drag. Its attitude loop is taken to be fast enough to
// turn the commanded jerk into thrust.
#include "planners/control/aircraft.h"

// Deceleration for each m/s through the air.
#define DRAG_PER_S 0.2

typedef struct {
    tw_aircraft base;
    tw_aircraft_options options;
    tw_mpc mpc;
    tw_xyz thrust_mps2; // as commanded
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

static void tick(tw_aircraft *aircraft, tw_xyz wind_mps) {
    quadrotor *self = (quadrotor *)aircraft;
    tw_xyz accel = acceleration(self, wind_mps);
    tw_rotor_state state = {aircraft->position_m, aircraft->velocity_mps, accel,
                            tw_xyz_sub(accel, less_gravity(self->thrust_mps2))};
    tw_xyz reference[TW_MPC_MAX_STEPS];
    tw_guidance_reference(self->options.guidance, aircraft->path, aircraft->path_s, &state,
                          &self->mpc.options, reference);
    tw_xyz jerk = tw_mpc_jerk(&self->mpc, &state, reference);

    self->thrust_mps2 = tw_xyz_add(self->thrust_mps2, tw_xyz_scale(jerk, TW_SIMULATION_TICK_S));
    accel = tw_xyz_mix(accel, acceleration(self, wind_mps), 0.5);
    aircraft->velocity_mps =
        tw_xyz_add(state.velocity_mps, tw_xyz_scale(accel, TW_SIMULATION_TICK_S));
    tw_xyz mean_mps = tw_xyz_mix(state.velocity_mps, aircraft->velocity_mps, 0.5);
    aircraft->position_m =
        tw_xyz_add(state.position_m, tw_xyz_scale(mean_mps, TW_SIMULATION_TICK_S));
    aircraft->path_s += TW_SIMULATION_TICK_S;
    aircraft->command[0] = jerk.x;
    aircraft->command[1] = jerk.y;
    aircraft->command[2] = jerk.z;
    aircraft->command[3] = tw_xyz_length(self->thrust_mps2);
}

bool tw_quadrotor_create(const tw_trajectory *path, const tw_aircraft_options *options,
                         tw_arena *arena, tw_aircraft **aircraft, tw_error *error) {
    quadrotor *self = TW_NEW(arena, quadrotor, 1);
    if (!self) {
        return tw_no_memory(error);
    }
    if (!tw_mpc_init(&self->mpc, &options->mpc)) {
        return tw_invalid(error, NULL, "the MPC's cost has no single minimum");
    }
    self->options = *options;
    self->thrust_mps2 = (tw_xyz){0, 0, TW_GRAVITY_MPS2};
    self->base = (tw_aircraft){.path = path,
                               .position_m = tw_trajectory_at(path, 0),
                               .command = {0, 0, 0, TW_GRAVITY_MPS2},
                               .tick = tick};
    *aircraft = &self->base;
    return true;
}
