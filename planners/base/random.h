// A seeded generator (Steele, Lea and Flood's SplitMix64) that gives the same stream everywhere.
#pragma once

#include <math.h>
#include <stdint.h>

// `(tw_random){seed}` is ready to use.
typedef struct {
    uint64_t state;
} tw_random;

static inline uint64_t tw_random_bits(tw_random *random) {
    uint64_t bits = random->state += 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31);
}

// Uniform in [low, high).
static inline double tw_random_between(tw_random *random, double low, double high) {
    return low + (high - low) * ((double)(tw_random_bits(random) >> 11) * 0x1p-53);
}

// Standard normal.
static inline double tw_random_normal(tw_random *random) {
    double radius = sqrt(-2 * log(1 - tw_random_between(random, 0, 1)));
    return radius * cos(tw_random_between(random, 0, 2 * M_PI));
}
