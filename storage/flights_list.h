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
