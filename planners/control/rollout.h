// The NMPC's prediction: flies the Aerosonde under many command sequences at once, one in each
// lane of a vector, and computes the cost of each flight.
#pragma once

#include <stddef.h>

#include "planners/control/aerosonde.h"

enum {
    TW_LANES = 16,
    TW_MAX_SEGMENTS = 16,
    TW_MAX_GENES = TW_MAX_SEGMENTS * TW_COMMANDS,
    TW_MAX_ROLLOUT_STEPS = 1200
};

// The path abreast of one integration step, in Earth axes.
typedef struct {
    tw_axes at;
    tw_axes right, below; // unit vectors across the path
    float sin_bank;       // of the bank that the path's turn needs
} tw_path_sample;

typedef struct {
    float state[TW_STATES], command[TW_COMMANDS]; // now
    tw_conditions conditions;
    float unmodelled[TW_STATES]; // added to the model's rates
    float airspeed_mps;          // to hold
    float step_s;
    // Commands run along one slope in each segment, and are held after the last.
    size_t steps, segments, steps_per_segment;
    float min_command[TW_COMMANDS], max_command[TW_COMMANDS];
    tw_path_sample path[TW_MAX_ROLLOUT_STEPS]; // at the start of each step
} tw_rollout;

// Gene `segment * TW_COMMANDS + command` is that command's slope, per second, in that segment.
typedef struct {
    float genes[TW_MAX_GENES][TW_LANES];
    float cost[TW_LANES];
} tw_rollout_batch;

// Every instruction set gives exactly the same results.
typedef enum {
    TW_VECTORS_PORTABLE,
    TW_VECTORS_AVX2,
    TW_VECTORS_AVX512,
} tw_vectors;

// The best instruction set that this processor has. It also has all those listed before it.
tw_vectors tw_widest_vectors(void);

// Sets the cost of each lane, which is NaN or infinite where the flight diverged.
void tw_roll_out(tw_vectors vectors, const tw_rollout *rollout, tw_rollout_batch *batch);
