#include "planners/control/rollout.h"

#include <string.h>

#define UNROLLED _Pragma("GCC unroll 16")

// The weight of each squared term of the cost, per second.
static const struct {
    float across, below;           // m from the path
    float across_rate, below_rate; // m/s
    float airspeed, sideslip;      // m/s
    float bank;
    float roll_rate, pitch_rate; // rad/s
    float slope;
} WEIGHT = {
    .across = 1,
    .below = 2,
    .across_rate = 1,
    .below_rate = 1.5F,
    .airspeed = 0.4F,
    .sideslip = 1,
    .bank = 10,
    .roll_rate = 1,
    .pitch_rate = 3,
    .slope = 2,
};

typedef struct {
    float state[TW_STATES][TW_LANES], command[TW_COMMANDS][TW_LANES];
    float slope[TW_COMMANDS][TW_LANES], cost[TW_LANES];
} flights;

TW_INLINE float square(float value) {
    return value * value;
}

// Without a comparison, which would keep some compilers from vectorising the loop.
TW_INLINE float clamp(float value, float low, float high) {
    return (fabsf(value - low) - fabsf(value - high) + low + high) / 2;
}

TW_INLINE float running_cost(const tw_rollout *rollout, const tw_path_sample *path,
                             const float *state, const float *rates) {
    tw_axes off = {state[TW_NORTH], state[TW_EAST], state[TW_DOWN]};
    off = tw_axes_add(off, path->at, -1);
    tw_axes velocity = {rates[TW_NORTH], rates[TW_EAST], rates[TW_DOWN]};
    tw_axes air = tw_air_velocity(state, rollout->conditions.wind_mps);
    return WEIGHT.across * square(tw_axes_dot(off, path->right)) +
           WEIGHT.below * square(tw_axes_dot(off, path->below)) +
           WEIGHT.across_rate * square(tw_axes_dot(velocity, path->right)) +
           WEIGHT.below_rate * square(tw_axes_dot(velocity, path->below)) +
           WEIGHT.airspeed * square(sqrtf(tw_axes_dot(air, air)) - rollout->airspeed_mps) +
           WEIGHT.sideslip * square(air.y) +
           WEIGHT.bank * square(tw_attitude_of(state).down.y - path->sin_bank) +
           WEIGHT.roll_rate * square(state[TW_P]) + WEIGHT.pitch_rate * square(state[TW_Q]);
}

// One Euler step of one lane. Its loops are unrolled so that the loop over lanes is the innermost.
TW_INLINE void advance(const tw_rollout *rollout, const tw_path_sample *path, flights *all,
                       int lane) {
    float state[TW_STATES], rates[TW_STATES], command[TW_COMMANDS], effort = 0;
    UNROLLED for (int i = 0; i < TW_COMMANDS; i++) {
        command[i] = clamp(all->command[i][lane] + all->slope[i][lane] * rollout->step_s,
                           rollout->min_command[i], rollout->max_command[i]);
        all->command[i][lane] = command[i];
        effort += square(all->slope[i][lane]);
    }
    UNROLLED for (int i = 0; i < TW_STATES; i++) {
        state[i] = all->state[i][lane];
    }
    tw_aerosonde_rates(state, command, &rollout->conditions, rates);
    UNROLLED for (int i = 0; i < TW_STATES; i++) {
        all->state[i][lane] = state[i] + (rates[i] + rollout->unmodelled[i]) * rollout->step_s;
    }
    all->cost[lane] +=
        (running_cost(rollout, path, state, rates) + WEIGHT.slope * effort) * rollout->step_s;
}

TW_INLINE void take_slopes(const tw_rollout *rollout, const tw_rollout_batch *batch, size_t segment,
                           flights *all) {
    if (segment < rollout->segments) {
        memcpy(all->slope, &batch->genes[segment * TW_COMMANDS], sizeof all->slope);
    } else {
        memset(all->slope, 0, sizeof all->slope);
    }
}

TW_INLINE void roll_out(const tw_rollout *rollout, tw_rollout_batch *batch) {
    flights all = {0};
    for (int lane = 0; lane < TW_LANES; lane++) {
        for (int i = 0; i < TW_STATES; i++) {
            all.state[i][lane] = rollout->state[i];
        }
        for (int i = 0; i < TW_COMMANDS; i++) {
            all.command[i][lane] = rollout->command[i];
        }
    }
    for (size_t step = 0; step < rollout->steps; step++) {
        if (step % rollout->steps_per_segment == 0) {
            take_slopes(rollout, batch, step / rollout->steps_per_segment, &all);
        }
        for (int lane = 0; lane < TW_LANES; lane++) {
            advance(rollout, &rollout->path[step], &all, lane);
        }
    }
    memcpy(batch->cost, all.cost, sizeof all.cost);
}

#ifdef __x86_64__
#define COMPILED_FOR(instructions) __attribute__((target(instructions)))
#define SUPPORTED(instructions) __builtin_cpu_supports(instructions)
#else
#define COMPILED_FOR(instructions)
#define SUPPORTED(instructions) false
#endif

COMPILED_FOR("avx512f")
static void roll_out_avx512(const tw_rollout *rollout, tw_rollout_batch *batch) {
    roll_out(rollout, batch);
}

COMPILED_FOR("avx2") static void roll_out_avx2(const tw_rollout *rollout, tw_rollout_batch *batch) {
    roll_out(rollout, batch);
}

tw_vectors tw_widest_vectors(void) {
    if (SUPPORTED("avx512f")) {
        return TW_VECTORS_AVX512;
    }
    return SUPPORTED("avx2") ? TW_VECTORS_AVX2 : TW_VECTORS_PORTABLE;
}

void tw_roll_out(tw_vectors vectors, const tw_rollout *rollout, tw_rollout_batch *batch) {
    if (vectors == TW_VECTORS_AVX512) {
        roll_out_avx512(rollout, batch);
    } else if (vectors == TW_VECTORS_AVX2) {
        roll_out_avx2(rollout, batch);
    } else {
        roll_out(rollout, batch);
    }
}
