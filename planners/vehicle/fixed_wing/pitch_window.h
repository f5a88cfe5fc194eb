// What the rounding of pitch works on, and the heights of one window round its corners.
#pragma once

#include "planners/vehicle/motion_model.h"

// The scene's guard lets a line move this far up or down without another look.
#define TW_PITCH_FREE_M (0.45 * TW_GUARD_M)
// The climb to the outer side of a corner is spread over this many times the half of its curve.
#define TW_PITCH_RAMP_SHARE 6.0
// Half of the share by which the planners keep inside the limits on slopes.
#define TW_PITCH_SLOPE_SPARE 0.001

typedef struct {
    tw_xyzt at;
    double along_m;
    bool on_wings; // the step that begins here is free to be changed
    double new_z;
} tw_pitch_node;

typedef struct {
    double along_m, change; // of the slope
    double half_m, cut_m;   // half the length of its curve, and how far inside the corner that lies
    double reach_m;         // of its window, each way
    bool at_end;            // between the track and what is flown before or after it
} tw_pitch_corner;

typedef struct {
    const tw_timing_request *request;
    tw_arena *arena;
    tw_section *section;      // reused for each look at the scene
    double end_slopes[2];     // at the start and at the end; NaN where any will do
    double curvature;         // the most by which the slope may change in a metre
    double credit_m, split_m; // the longest step that stands for a curve, and that is left whole
    struct {
        tw_pitch_node *items;
        size_t count, capacity;
    } given, nodes; // the second has more in the windows
    struct {
        tw_pitch_corner *items;
        size_t count, capacity;
    } corners;
} tw_pitch_rounding;

static inline double tw_run_after_m(const tw_pitch_node *from) {
    return from[1].along_m - from->along_m;
}

static inline double tw_slope_after(const tw_pitch_node *from) {
    return (from[1].at.z - from->at.z) / tw_run_after_m(from);
}

static inline double tw_bend_at(const tw_pitch_rounding *work, const tw_pitch_node *at) {
    return work->curvature *
           (tw_min(tw_run_after_m(at - 1), work->credit_m) +
            tw_min(tw_run_after_m(at), work->credit_m)) /
           2;
}

// Half of a step's bend lies at each of its ends.
static inline double tw_end_bend(const tw_pitch_rounding *work, const tw_pitch_node *from) {
    return work->curvature * tw_min(tw_run_after_m(from), work->credit_m) / 2;
}

// The corners from `first` up to `end` share one window.
typedef struct {
    tw_pitch_corner *first, *end;
    tw_range along_m;
} tw_pitch_window;

// Sets `new_z` of a window's nodes, if `*found`. False when memory runs out.
bool tw_solve_pitch_window(const tw_pitch_rounding *work, const tw_pitch_window *area,
                           tw_pitch_node *nodes, size_t count, bool *found);
