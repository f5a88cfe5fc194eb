// One decoded wind forecast: a column of winds at each node of a grid, at each of its times.
// Immutable, so threads share it. Planners read it through planners/world/wind.h.
#pragma once

#include <stddef.h>

#include "planners/world/forecast_grid.h"

// A forecast with a single time holds for this long on either side of it.
#define TW_FORECAST_HOLD_S 3600.0
// A column's top level holds for this far above it, and its lowest level all the way down. Where
// heights are above the ground, the top level holds all the way up.
#define TW_FORECAST_HOLD_M 500.0
// Past its edges a forecast fades out over these, so that the wind never jumps.
#define TW_FORECAST_FADE_S 600.0
#define TW_FORECAST_FADE_UP_M 200.0
#define TW_FORECAST_FADE_SIDEWAYS_M 1000.0

typedef struct {
    float height_m, east_mps, north_mps;
} tw_wind_level;

// One block from malloc: this header, then the times, the levels and the ground. It holds no
// pointers, and is stored as it lies in memory, so a change to it needs a migration.
typedef struct {
    tw_forecast_grid grid;
    tw_bounds bounds; // of the nodes
    uint32_t time_count, level_count;
    uint32_t above_ground; // whether heights are above the ground, or else AMSL
    uint32_t has_ground;   // whether the model's own ground follows the levels
    double times_s[];      // Unix seconds, rising
} tw_forecast;

static inline size_t tw_forecast_node_count(const tw_forecast *forecast) {
    return (size_t)forecast->grid.cols * forecast->grid.rows;
}

// The levels at node `row * cols + col`, lowest first. Those that the node lacks come last, with
// a height of INFINITY.
static inline tw_wind_level *tw_forecast_column(const tw_forecast *forecast, size_t time,
                                                size_t node) {
    return (tw_wind_level *)(forecast->times_s + forecast->time_count) +
           (time * tw_forecast_node_count(forecast) + node) * forecast->level_count;
}

// With `has_ground`, the model's ground at each node in metres AMSL, or NaN.
static inline float *tw_forecast_ground(const tw_forecast *forecast) {
    return (float *)tw_forecast_column(forecast, forecast->time_count, 0);
}

// The size of the whole block, from its header alone.
static inline size_t tw_forecast_bytes(const tw_forecast *header) {
    size_t per_node = sizeof(tw_wind_level) * header->time_count * header->level_count +
                      (header->has_ground ? sizeof(float) : 0);
    return sizeof *header + header->time_count * sizeof(double) +
           per_node * tw_forecast_node_count(header);
}

// The times that it covers.
static inline tw_range tw_forecast_span_s(const tw_forecast *forecast) {
    double hold_s = forecast->time_count == 1 ? TW_FORECAST_HOLD_S : 0;
    return (tw_range){forecast->times_s[0] - hold_s,
                      forecast->times_s[forecast->time_count - 1] + hold_s};
}

// Where and when a forecast with these bounds and this span has any effect, with its fading.
static inline tw_bounds tw_forecast_reach(tw_bounds bounds) {
    // A projected grid's cells can be several times their nominal size.
    return tw_bounds_grown(bounds, 5 * TW_FORECAST_FADE_SIDEWAYS_M);
}
static inline tw_range tw_forecast_reach_s(tw_range span_s) {
    return (tw_range){span_s.low - TW_FORECAST_FADE_S, span_s.high + TW_FORECAST_FADE_S};
}
