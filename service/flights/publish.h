// Storing new flights and revisions so that no two ever lose separation, whichever replicas made
// them: plan outside a transaction, then lock the cells, check again and write.
#pragma once

#include "planners/route/flight.h"
#include "storage/airspace.h"
#include "storage/flights.h"

// A flight as it is about to become.
typedef struct {
    tw_flight_row row;
    Talweg__V1__Revision *revision;
    tw_bounds region;
    tw_airspace_version version; // that it was planned or verified in
    // From this time on its course must be clear of all others. Until then the aircraft has no
    // choice, and any flight that it meets is replanned in turn.
    double firm_s;
    double due_s; // after this it is too late for the aircraft to take it up
} tw_change;

typedef struct {
    tw_change *items;
    size_t count, capacity;
} tw_changes;

// Null if none of the changes is to this flight.
const tw_change *tw_change_to(const tw_changes *changes, const char *flight_id);

// Where a change to the airspace could give the flight a better route. Its course must be set.
bool tw_change_set_region(tw_change *change, const tw_flight *flight, tw_arena *arena,
                          tw_error *error);

typedef struct {
    const tw_change *change;
    const tw_flight_row *other; // as traffic
} tw_clash;

typedef struct {
    tw_clash *items;
    size_t count, capacity;
    bool overtaken; // one of the flights has been revised or has ended meanwhile
} tw_refusal;

static inline bool tw_is_refused(const tw_refusal *refusal) {
    return refusal->count > 0 || refusal->overtaken;
}

// Checks the changes against all other flights and writes them, in a transaction that the caller
// has begun and has taken no lock in. If they are refused the caller must roll back.
bool tw_reserve(tw_db *db, const tw_changes *changes, tw_arena *arena, tw_refusal *refusal,
                tw_error *error);

// Adds their events, as the last step before the commit.
bool tw_announce(tw_db *db, const tw_changes *changes, tw_arena *arena, tw_error *error);

// Whether two flights' courses lose separation from `from_s` on. False when memory runs out.
bool tw_courses_conflict(const tw_flight_row *a, const tw_flight_row *b, double from_s,
                         tw_arena *arena, bool *conflict);
