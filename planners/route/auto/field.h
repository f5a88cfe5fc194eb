// What it costs a fixed wing to reach the goal from each node, if it could turn on the spot.
//
// A node holds three costs: that of the way itself, and those of the climb and of the descent that
// it asks for, counted from sea level. An aircraft's estimate is whichever binds at its own height.
// Each is the least over all ways, so the estimate errs low. The field grows from the goal only as
// far as it is asked.
#pragma once

#include "planners/base/bucket_queue.h"
#include "planners/route/auto/grid.h"

// Of a node. One that the field has not looked at yet is 0.
enum {
    TW_FIELD_CLOSED = 1,
    TW_FIELD_UNREACHED,
    TW_FIELD_WAITING,
    TW_FIELD_SPREAD
};

// The lanes of a node's costs. An aircraft at height z has the estimate CLIMB - z / climb if that
// is more than WAY, and likewise DESCENT + z / descent.
enum {
    TW_LANE_WAY,
    TW_LANE_CLIMB,
    TW_LANE_DESCENT
};

typedef struct {
    float spread_key; // the key with which it last spread, or waits to
    uint32_t next;    // the node that the cheapest way goes on to
} tw_field_link;

typedef struct {
    tw_leg_grid *grid;
    tw_arena *arena;
    // The three costs of each node, and those that an offer must beat.
    tw_lanes *costs, *bars;
    tw_field_link *links;
    uint8_t *states;
    tw_bucket_queue open;
    float next_key;               // of the node that spreads next; infinite if none is left
    float per_climb, per_descent; // metres flown for a metre of height
} tw_field;

// Grows the field until it reaches the start. False if it never does.
bool tw_field_init(tw_field *field, tw_leg_grid *grid, tw_arena *arena);

// Grows the field over all routes that cost up to `cost`.
void tw_field_extend(tw_field *field, double cost);

// Grows the field so that it holds the ways from `place` that cost up to `cost`.
void tw_field_extend_to(tw_field *field, tw_xy place, double cost);

// Estimates are this much too high, so that of two that the climb makes equal, the nearer wins.
#define TW_FIELD_BIAS 1.03

// The cost from `place`, for an aircraft that can be at any of `heights` there.
double tw_field_estimate(const tw_field *field, tw_xy place, tw_range heights);

// The same for an aircraft that is going `way`, and may have to come round to the goal's heading.
double tw_field_estimate_for_pose(const tw_field *field, tw_xy place, tw_xy way, tw_range heights);

// The places of the next `count` nodes on the way from `place`, where zones are near. Gives how
// many it filled.
size_t tw_field_way_on(const tw_field *field, tw_xy place, tw_xy *places, size_t count);
