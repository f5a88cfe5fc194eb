// A plan in the parts that a mission has items for: a take-off, a cruise with its circles, and an
// end that is a landing, an endless hover or an endless circle.
#pragma once

#include "planners/mission/deviation.h"
#include "planners/route/route.h"

typedef struct {
    size_t first, last; // points of the path
    tw_xyz centre;
    double radius_m; // negative for anticlockwise
    double turns;
} tw_circling;

typedef struct {
    tw_frame frame;
    // The plan, with no step longer than a second while it moves. A wing that does not land has
    // some turns of its last circle added.
    tw_flat_path path;
    const tw_point *points; // the same, with their phases
    bool *hovers;           // for each point, whether the step to it is flown on rotors
    bool takes_off, lands;
    size_t cruise_from,
        cruise_until; // where the take-off ends, and the landing or last circle begins
    struct {
        tw_circling *items; // those of two turns or more, and the endless one
        size_t count, capacity;
    } circles;
    tw_fault end_fault; // why no circle at the end is safe; of kind TW_FAULT_NONE if one is
} tw_itinerary;

bool tw_itinerary_of(const tw_plan *plan, const tw_flight *flight,
                     const tw_route_settings *settings, tw_arena *arena, tw_itinerary *trip,
                     tw_error *error);

// Where the take-off ends and the landing begins, as indices of the plan's points.
void tw_find_cruise(const tw_flat_path *path, bool takes_off, bool lands, size_t *from,
                    size_t *until);
