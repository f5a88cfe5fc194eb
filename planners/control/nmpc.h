// Nonlinear MPC of the Aerosonde, solved by a genetic algorithm whose genes are the slopes of
// piecewise-linear commands (De Filippis, Guglieri and Quagliotti, ICAS 2012). Its mutation and
// selection are those of differential evolution (Storn and Price 1997).
#pragma once

#include "planners/base/random.h"
#include "planners/control/rollout.h"
#include "planners/control/trajectory.h"

enum {
    TW_MIN_POPULATION = 8,
    TW_MAX_POPULATION = 256
};

typedef struct {
    size_t population, generations;
    double tolerance;                  // breeding stops once costs agree to this share
    size_t integration_hz, command_hz; // the first is a multiple of the second
    // The command horizon holds 1 to TW_MAX_SEGMENTS commands. The prediction horizon is at least
    // as long. With the extra second that the terminal cost flies, it holds at most
    // TW_MAX_ROLLOUT_STEPS.
    double command_horizon_s, prediction_horizon_s;
    double max_deflection_rad, max_deflection_radps;
} tw_nmpc_options;

extern const tw_nmpc_options tw_nmpc_defaults;

typedef struct {
    tw_nmpc_options options;
    tw_vectors vectors;
    tw_random random;
    // Before each solve, the caller sets its state, command, conditions and unmodelled rates.
    tw_rollout rollout;
    tw_rollout_batch parents[TW_MAX_POPULATION / TW_LANES], children[TW_MAX_POPULATION / TW_LANES];
    float best[TW_MAX_GENES];
} tw_nmpc;

void tw_nmpc_init(tw_nmpc *nmpc, const tw_nmpc_options *options, double airspeed_mps,
                  uint64_t seed);

// The slopes of the commands until the next solve, which is due in 1 / command_hz seconds. The
// aircraft is at `position`, abreast of the path's point at `path_s`.
const float *tw_nmpc_solve(tw_nmpc *nmpc, const tw_trajectory *path, double path_s,
                           tw_xyz position);

// From east, north and up to the model's north, east and down.
static inline tw_axes tw_earth_axes(tw_xyz vector) {
    return (tw_axes){(float)vector.y, (float)vector.x, (float)-vector.z};
}
