// Who must move when an aircraft's likely track changes. Nothing here reads a clock or the
// database.
#pragma once

#include "storage/flights_replans.h"

// A loss of separation is alerted when it is predicted within this time.
#define TW_PROXIMITY_S 30.0

typedef struct {
    const tw_flight_row *other;
    double conflict_s;
} tw_proximity;

typedef struct {
    tw_triggers triggers;
    struct {
        tw_proximity *items;
        size_t count, capacity;
    } proximities;
} tw_encounters;

// Compares what `flight` holds besides its course with the flights near that. False when memory
// runs out.
bool tw_find_encounters(const tw_flight_row *flight, const tw_flight_rows *near, double now_s,
                        double lead_s, tw_arena *arena, tw_encounters *encounters);
