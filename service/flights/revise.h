// Deciding what a committed flight does next. It looks at how things stand, and not at what led to
// the look, so of several quick changes the last one holds. Nothing is written here, and all that
// is read comes from the surroundings.
#pragma once

#include "planners/base/monitor.h"
#include "service/flights/change.h"
#include "service/flights/surroundings.h"

// A replan whose worker was lost this often is likely to be what killed it, and is given up.
#define TW_MAX_LOST_WORKERS 3U

typedef struct {
    tw_surroundings surroundings;
    const tw_config *config;
    const tw_replan *replan;
    tw_changes pending; // courses that are about to be stored, and stand for their flights' own
    double lead_s;
    const tw_monitor *monitor; // may be null; it is asked on this thread only
    bool untimed;              // searches end on their work budgets alone, so that results repeat
    tw_arena *arena;
} tw_reviser;

// For a live flight. If it should carry on as it is, `change->revision` is null and `change->row`
// is the flight unchanged. A diversion that finds no route is TW_ERROR_CONFLICT.
bool tw_revise(const tw_reviser *reviser, const tw_flight_row *flight, tw_change *change,
               tw_error *error);

// When a flight with no route, or one that waits in the air, should be tried again; NaN for any
// other.
double tw_retry_s(const tw_config *config, const tw_flight_row *flight, double now_s);
