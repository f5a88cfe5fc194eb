// The last word on a plan: every promise, checked along the whole of each line between its
// rounded points. It uses no scene and no planner code.
#pragma once

#include "planners/route/flight.h"

// The least room along a plan. Infinite where there is nothing to keep clear of.
typedef struct {
    double min_agl_m, max_agl_m;
    double zone_m;
    const char *nearest_zone_id; // borrowed from the airspace; null if there is none
} tw_margins;

typedef enum {
    TW_FAULT_NONE,
    TW_FAULT_FORM,
    TW_FAULT_STOP,
    TW_FAULT_VEHICLE,
    TW_FAULT_NO_TERRAIN,
    TW_FAULT_TOO_LOW,
    TW_FAULT_TOO_HIGH,
    TW_FAULT_ZONE,
    TW_FAULT_SEPARATION,
} tw_fault_kind;

typedef struct {
    tw_fault_kind kind;
    tw_point where;
    const char *culprit; // the zone's or other vehicle's id, borrowed; may be null
    char message[300];
} tw_fault;

typedef struct {
    tw_fault fault; // the first one found; TW_FAULT_NONE for a sound plan
    tw_margins margins;
} tw_verdict;

// False only if the check itself could not be made. `arena` bounds its working memory.
bool tw_verify(const tw_plan *plan, const tw_flight *flight, const tw_airspace *airspace,
               const tw_rules *rules, tw_arena *arena, tw_verdict *verdict, tw_error *error);
