// What to tell an operator whose flight has no route: what bars the way, and the least changes to
// the request that give one. Each change is tried by planning with it, so this is only for a job's
// final answer and never for the searches inside a fleet or a replan.
#pragma once

#include "planners/fleet/fleet.h"

enum {
    TW_MOST_REMEDY_PARTS = 4, // zones in one permit, or stops in one change
    TW_MOST_REMEDIES = 5
};

typedef enum {
    TW_REMEDY_MOVE_STOPS,
    TW_REMEDY_HEADINGS,
    TW_REMEDY_DEPARTURE,
    TW_REMEDY_PERMIT,
    TW_REMEDY_CEILING,
} tw_remedy_kind;

typedef struct {
    tw_remedy_kind kind;
    double depart_s, max_agl_m;
    size_t count; // of the zones, or of the stops
    const char *zone_ids[TW_MOST_REMEDY_PARTS];
    struct {
        size_t index; // among the flight's stops
        tw_stop stop; // as it should be
    } stops[TW_MOST_REMEDY_PARTS];
} tw_remedy;

typedef struct {
    // Where the best route of a changed request breaks a rule of the real one. Its kind is
    // TW_FAULT_ZONE, TW_FAULT_TOO_HIGH, or TW_FAULT_NONE if no such route was found.
    tw_fault barrier;
    tw_remedy remedies[TW_MOST_REMEDIES]; // any one is enough
    size_t remedy_count;
    bool cut_short; // the monitor stopped the work
} tw_advice;

typedef struct {
    const tw_flight *flights;
    size_t flight_count;
    const tw_route_settings *settings;
    const tw_fleet_result *result; // of planning these, which found no route
    bool (*permit_opens)(const tw_zone *zone);
} tw_refused_job;

// A change that cannot be tried, for lack of memory or within a fixed amount of work, is left out.
// `arena` bounds the working memory. The zones' ids are borrowed from the airspace.
tw_advice tw_advise(const tw_refused_job *refusal, const tw_arena *arena);
