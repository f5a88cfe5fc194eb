// The zones near a route, as an autopilot's fence. A fence has no heights and no times, so a zone
// can only be one if the aircraft stays off its outline altogether.
#pragma once

#include "planners/mission/fit.h"

typedef struct {
    bool keep_in;
    tw_ring ring; // no points for a circle
    tw_geo centre;
    double radius_m;
} tw_fence_shape;

typedef struct {
    const char *zone_id;
    const char *reason; // completes "it is not in the fence, because"
} tw_unfenced_zone;

typedef struct {
    struct {
        tw_fence_shape *items;
        size_t count, capacity;
    } shapes;
    struct {
        tw_unfenced_zone *items;
        size_t count, capacity;
    } left_out;
} tw_fence;

// Zones within this distance of the route are fenced, nearest first, while there is room.
#define TW_FENCE_REACH_M 1000.0

bool tw_choose_fence(const tw_fit_request *request, const tw_fitted_mission *fitted,
                     tw_arena *arena, tw_fence *fence, tw_error *error);
