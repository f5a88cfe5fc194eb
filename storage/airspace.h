// The version of the stored terrain and zones, and the locks that order changes to them.
#pragma once

#include "storage/db.h"

// Each rises with every change of its kind. No value is used twice, even after a rollback.
typedef struct {
    int64_t terrain, zones; // forecasts count as terrain
} tw_airspace_version;

// One tile or zone that came or went. A zone that was altered gives one of each.
typedef struct {
    const char *id;
    bool terrain, removed;
    tw_bounds bounds; // where it can matter
    tw_range span_s;  // and when, in Unix seconds; the ends may be infinite
} tw_airspace_change;

typedef struct {
    tw_airspace_change *items;
    size_t count, capacity;
} tw_airspace_changes;

bool tw_airspace_read_version(tw_db *db, tw_airspace_version *version, tw_error *error);

// Keeps the airspace from changing until this transaction ends, then reads its version. Any number
// of transactions can do so at once. Take it before any other lock.
bool tw_airspace_hold(tw_db *db, tw_airspace_version *version, tw_error *error);

// Makes this the only transaction that changes terrain or zones. Holders go on meanwhile, since
// they see nothing of its work, so that a long import does not delay replans.
bool tw_airspace_lock(tw_db *db, tw_error *error);
// Under that lock, gives the terrain, or else the zones, a new version. It waits for all who hold
// the airspace, and shuts them out until this transaction ends.
bool tw_airspace_advance(tw_db *db, bool terrain, tw_error *error);
