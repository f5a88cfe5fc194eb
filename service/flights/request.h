// What a committed flight is asked to do now. Replans, diversions, exports and the supervision of
// reports all rebuild it here, from the stored request.
#pragma once

#include "service/config.h"
#include "storage/flights.h"

// A job request, and the flight's place in it.
typedef struct {
    Talweg__V1__JobRequest *job;
    size_t index;
} tw_flight_order;

// Puts the flight's own request, with any diversion, into a copy of its job's `commitment`. It
// holds the job's other flights only if they share the work of a search. False when memory runs
// out.
bool tw_rebuild_request(const tw_flight_row *row, const Talweg__V1__JobRequest *commitment,
                        tw_arena *arena, tw_flight_order *order);

// Whether its course is a contingency that ends on the ground.
static inline bool tw_is_sent_to_site(const tw_flight_row *row) {
    return row->state == TW_STATE(NO_ROUTE) && row->contingency == TW_CONTINGENCY(LAND);
}

// The flight's vehicle and stops. This needs no commitment, and gives it no planner.
bool tw_flight_outline(const tw_flight_row *row, tw_arena *arena, tw_flight *flight,
                       tw_error *error);

// What the state machine needs to know of a flight. It borrows from `row` and `flight`.
tw_assignment tw_assignment_of(const tw_config *config, const tw_flight_row *row,
                               const tw_flight *flight);

// A point of a plan as a stop, with or without its heading. Null when memory runs out.
Talweg__V1__Stop *tw_stop_at_point(const Talweg__V1__Point *point, bool with_heading,
                                   tw_arena *arena);
