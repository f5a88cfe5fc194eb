// Four floats that the processor works on at once. Each lane rounds as a plain float does, so the
// results are the same with and without vector instructions.
#pragma once

#include <math.h>
#include <stdint.h>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

typedef float tw_lanes __attribute__((vector_size(16)));
// Whole numbers. A comparison of lanes gives these, with all bits set where it holds.
typedef int32_t tw_whole_lanes __attribute__((vector_size(16)));

static inline tw_lanes tw_lanes_of(float value) {
    return (tw_lanes){value, value, value, value};
}

// `a` in the lanes where a comparison held, and `b` in the others.
static inline tw_lanes tw_lanes_where(tw_whole_lanes held, tw_lanes a, tw_lanes b) {
    return (tw_lanes)((held & (tw_whole_lanes)a) | (~held & (tw_whole_lanes)b));
}

// Like tw_min and tw_max, these give `b` where either is NaN.
static inline tw_lanes tw_lanes_min(tw_lanes a, tw_lanes b) {
#ifdef __SSE2__
    return _mm_min_ps(a, b);
#else
    return tw_lanes_where(a < b, a, b);
#endif
}

static inline tw_lanes tw_lanes_max(tw_lanes a, tw_lanes b) {
#ifdef __SSE2__
    return _mm_max_ps(a, b);
#else
    return tw_lanes_where(a > b, a, b);
#endif
}

static inline tw_lanes tw_lanes_sqrt(tw_lanes a) {
#ifdef __SSE2__
    return _mm_sqrt_ps(a);
#else
    return (tw_lanes){sqrtf(a[0]), sqrtf(a[1]), sqrtf(a[2]), sqrtf(a[3])};
#endif
}

// Bit i is set if a comparison held in lane i.
static inline unsigned tw_lanes_bits(tw_whole_lanes held) {
#ifdef __SSE2__
    return (unsigned)_mm_movemask_ps((tw_lanes)held);
#else
    return (unsigned)((held[0] & 1) | (held[1] & 2) | (held[2] & 4) | (held[3] & 8));
#endif
}

// Each lane takes the value of the next.
static inline tw_lanes tw_lanes_rotated(tw_lanes a) {
    return __builtin_shufflevector(a, a, 1, 2, 3, 0);
}

// Makes lane j of row i lane i of row j.
static inline void tw_lanes_transpose(tw_lanes rows[4]) {
    tw_lanes low = __builtin_shufflevector(rows[0], rows[1], 0, 4, 1, 5),
             high = __builtin_shufflevector(rows[0], rows[1], 2, 6, 3, 7),
             next_low = __builtin_shufflevector(rows[2], rows[3], 0, 4, 1, 5),
             next_high = __builtin_shufflevector(rows[2], rows[3], 2, 6, 3, 7);
    rows[0] = __builtin_shufflevector(low, next_low, 0, 1, 4, 5);
    rows[1] = __builtin_shufflevector(low, next_low, 2, 3, 6, 7);
    rows[2] = __builtin_shufflevector(high, next_high, 0, 1, 4, 5);
    rows[3] = __builtin_shufflevector(high, next_high, 2, 3, 6, 7);
}
