#include "service/airspace/change.h"

#include "service/flights/hooks.h"
#include "service/log.h"

bool tw_commit_airspace_changes(tw_db *db, const tw_caller *caller,
                                const tw_airspace_changes *changes, tw_arena *arena,
                                tw_error *error) {
    if (!changes->count) {
        return tw_db_commit(db, error);
    }
    const tw_airspace_change *first = &changes->items[0];
    if (!tw_airspace_advance(db, first->terrain, error) ||
        !tw_flights_airspace_changed(db, changes, arena, error) || !tw_db_commit(db, error)) {
        return false;
    }
    size_t removed = 0;
    for (size_t i = 0; i < changes->count; i++) {
        removed += changes->items[i].removed;
    }
    tw_log(TW_LOG_INFO, first->terrain ? "terrain_changed" : "zones_changed",
           TW_LOG_NUMBER("added", changes->count - removed), TW_LOG_NUMBER("removed", removed),
           TW_LOG_TEXT("first_id", first->id), TW_LOG_TEXT("owner", caller->owner),
           TW_LOG_TEXT("request_id", caller->request_id));
    return true;
}
