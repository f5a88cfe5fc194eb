// The log of what happened to flights. Ids rise in the order of the commits: by one, except at a
// reset (storage/failover.h), where they jump.
#pragma once

#include "storage/flights.h"

#define TW_EVENTS_CHANNEL "talweg_events"

// Tells of the newest revision of each of the flights, whose ids are in an array of text. It shuts
// out all other events until the commit, so it goes last in its transaction.
bool tw_events_announce(tw_db *db, tw_array *flight_ids, tw_error *error);

// Ends flights whose time is over: as `completed` with a route, and as `expired` without. It passes
// over those that report from the air.
bool tw_events_end_overdue(tw_db *db, bool *more, tw_error *error);

// Deletes old events, and flights that have long ended and have no events left. A retention of 0
// keeps them for ever.
bool tw_events_expire(tw_db *db, double event_retention_s, double flight_retention_s, bool *more,
                      tw_error *error);

typedef struct {
    uint64_t expired_id, last_id; // the events after the one, up to the other, are kept
    uint64_t reset_id;            // of the latest reset, or 0
} tw_event_span;

bool tw_events_span(tw_db *db, tw_event_span *span, tw_error *error);

typedef struct {
    const char *owner;     // null for all
    const char *flight_id; // of that owner; empty for all
    uint64_t after, until;
    size_t limit;
    size_t limit_bytes; // the event that passes it is the last
} tw_event_query;

typedef struct {
    const char *owner;
    Talweg__V1__Event *event;
} tw_stored_event;

bool tw_events_read(tw_db *db, const tw_event_query *query, tw_arena *arena,
                    tw_stored_event **events, size_t *count, tw_error *error);
