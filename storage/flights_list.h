// Flights and their revisions as clients read them. Arguments must be valid.
#pragma once

#include "storage/flights.h"

// `flight` is the caller's own; any other id is TW_ERROR_NOT_FOUND.
bool tw_flights_get(tw_db *db, const char *owner, const char *id, tw_arena *arena,
                    Talweg__V1__Flight **flight, tw_error *error);

// A page ends early once it holds this much, so that it fits in a gRPC message.
#define TW_PAGE_BYTES (1 << 21)

bool tw_flights_list(tw_db *db, const char *owner, const Talweg__V1__ListFlightsRequest *request,
                     int64_t after, tw_arena *arena, Talweg__V1__FlightList *list, tw_error *error);
bool tw_revisions_list(tw_db *db, const char *flight_id, int64_t after, uint32_t limit,
                       tw_arena *arena, Talweg__V1__RevisionList *list, tw_error *error);

#define TW_MAX_NAMED_FLIGHTS 20

// The oldest of some flights, for a warning.
typedef struct {
    struct {
        const char *id, *vehicle_id;
    } items[TW_MAX_NAMED_FLIGHTS];
    size_t count, total;
} tw_flight_names;

// A job's flights that no longer have the job's plan. An empty `vehicle_id` stands for all.
bool tw_flights_moved_on(tw_db *db, const char *job_id, const char *vehicle_id, tw_arena *arena,
                         tw_flight_names *found, tw_error *error);
// Live flights that rely on stored terrain within `bounds`. A null `owner` stands for any.
bool tw_flights_over_terrain(tw_db *db, const char *owner, tw_bounds bounds, tw_arena *arena,
                             tw_flight_names *found, tw_error *error);
// Live flights of other jobs that need one of this job's vehicles at the same time.
bool tw_flights_double_booked(tw_db *db, const char *job_id, tw_arena *arena,
                              tw_flight_names *found, tw_error *error);
