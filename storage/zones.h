// Stored zones. Each is known to users by its id, and to caches by its revision. Changes need
// tw_airspace_lock, and append what they did to `changes`.
#pragma once

#include "storage/airspace.h"
#include "talweg/v1/airspace.pb-c.h"

typedef struct {
    const Talweg__V1__Zone *message;
    const tw_zone *zone;
    tw_bounds reach; // everywhere that it can ever matter
} tw_zone_row;

// Stores the rows, which have different ids. A stored zone that is equal is left alone. One that
// differs is replaced if both come from one named source, or with `overwrite`; else that is
// TW_ERROR_CONFLICT.
bool tw_zones_store(tw_db *db, const tw_zone_row *rows, size_t count, bool overwrite,
                    tw_arena *arena, tw_airspace_changes *changes, tw_error *error);
// Removes the zones of a source, but for those among `kept`.
bool tw_zones_delete_source(tw_db *db, const char *source, const tw_zone_row *kept, size_t count,
                            tw_arena *arena, tw_airspace_changes *changes, tw_error *error);
bool tw_zones_delete(tw_db *db, const char *id, tw_arena *arena, tw_airspace_changes *changes,
                     tw_error *error);

// `*zone` is null if there is none.
bool tw_zones_find(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Zone **zone,
                   tw_error *error);

typedef struct {
    const char *after; // an id in hexadecimal, or empty
    const char *source;
    tw_bounds bounds;
    uint32_t limit;
} tw_zone_filter;

// A page ends early once it holds about 3 MiB.
bool tw_zones_list(tw_db *db, const tw_zone_filter *filter, tw_arena *arena,
                   Talweg__V1__ZoneList *list, tw_error *error);

// These two leave rows in `db`: a revision and a Zone message.
enum {
    TW_ZONE_REVISION_COLUMN,
    TW_ZONE_MESSAGE_COLUMN,
};
// At least all zones that can matter within `bounds`, in the order of their ids. The messages are
// NULL unless asked for.
bool tw_zones_query_region(tw_db *db, tw_bounds bounds, bool with_messages, tw_error *error);
// In the order given. The message is NULL for a revision that no longer exists.
bool tw_zones_query_revisions(tw_db *db, tw_array *revisions, tw_error *error);
