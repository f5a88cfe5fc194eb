// What it costs a fixed wing to reach the goal from each node, if it could turn on the spot.
//
// A node holds a cost and the range of heights from which that cost holds. From outside the range,
// the aircraft must fly on until it has climbed or sunk into it. Ranges from different ways are
// merged, so the estimate errs low. The field grows from the goal only as far as it is asked.
#pragma once

#include "planners/base/heap.h"
#include "planners/route/auto/grid.h"

typedef struct {
    float cost, low, high;
    float spread_key; // the heap key with which it last spread, or waits to
    uint32_t next;    // the node that the cheapest way goes on to
} tw_field_value;

typedef struct {
    tw_leg_grid *grid;
    tw_arena *arena;
    tw_field_value *values;
    uint8_t *states;
    tw_heap open;

} tw_field;

// Grows the field until it reaches the start. False if it never does.
bool tw_field_init(tw_field *field, tw_leg_grid *grid, tw_arena *arena);

// Grows the field over all routes that cost up to `cost`.
void tw_field_extend(tw_field *field, double cost);

// Estimates are this much too high, so that of two that the climb makes equal, the nearer wins.
#define TW_FIELD_BIAS 1.03

// The cost from `place`, for an aircraft that can be at any of `heights` there.
double tw_field_estimate(const tw_field *field, tw_xy place, tw_range heights);

// The places of the next `count` nodes on the way from `place`, where zones are near. Gives how
// many it filled.
size_t tw_field_way_on(const tw_field *field, tw_xy place, tw_xy *places, size_t count);
