// The wind that one job sees: the same everywhere, or from forecasts. Threads may share it.
//
// Velocities are the way the air moves: x to true east and y to true north. A forecast is linear
// between its nodes, levels and times. Past its edges it fades into the next forecast, or into
// still air, so the wind is continuous everywhere.
#pragma once

#include "planners/world/forecast.h"
#include "planners/world/terrain.h"

typedef struct {
    const tw_forecast *forecast;
    tw_range span_s; // when it applies
} tw_wind_layer;

// `(tw_wind){0}` is still air, and `(tw_wind){.uniform_mps = ...}` a uniform wind.
typedef struct {
    tw_xy uniform_mps;           // when there are no layers
    const tw_wind_layer *layers; // the first that covers a place wins
    size_t layer_count;
    tw_terrain *terrain; // for forecasts whose heights are above the ground; may be null
    bool from_forecasts; // forecasts exist and were asked for, even if none is near enough to use
} tw_wind;

// The wind of `forecasts`, newest first, which must outlive it. False when memory runs out.
bool tw_wind_of(tw_arena *arena, const tw_forecast *const *forecasts, size_t count, tw_wind *wind);

static inline bool tw_wind_is_uniform(const tw_wind *wind) {
    return wind->layer_count == 0;
}
static inline bool tw_wind_is_still(const tw_wind *wind) {
    return tw_wind_is_uniform(wind) && wind->uniform_mps.x == 0 && wind->uniform_mps.y == 0;
}

// The wind at a height AMSL and a Unix time. `covered` may be null. It is set to false where the
// wind should come from forecasts and none covers the place.
tw_xy tw_wind_at(const tw_wind *wind, tw_geo place, double alt_m, double time_s, bool *covered);

typedef struct {
    tw_range east_mps, north_mps;
    double max_speed_mps;
    bool covered; // certainly so, everywhere
} tw_wind_range;

// Bounds on all that tw_wind_at gives within a region and two ranges, whose ends may be infinite.
// The cost grows with the nodes and times inside. The bounds close in on the wind itself as the
// three shrink, but for the edges of a forecast, and for heights above the ground: those count all.
tw_wind_range tw_wind_within(const tw_wind *wind, tw_bounds region, tw_range alt_m,
                             tw_range time_s);
