#include "storage/failover.h"

#include <stdatomic.h>

// A process serves one database, through several pools.
static _Atomic uint64_t highest_seen_id;

void tw_failover_note_event(uint64_t id) {
    uint64_t seen = highest_seen_id;
    while (seen < id && !atomic_compare_exchange_weak(&highest_seen_id, &seen, id)) {
    }
}

bool tw_failover_check(tw_db *db, tw_error *error) {
    return TW_QUERY(db, error, "SELECT reset_events_if_lost($1)",
                    tw_param_int((int64_t)highest_seen_id));
}

bool tw_failover_next_reset(tw_db *db, uint64_t after, uint64_t until, tw_arena *arena,
                            Talweg__V1__Event **event, tw_error *error) {
    *event = NULL;
    if (!TW_QUERY(db, error,
                  "SELECT id, created_at FROM event_resets WHERE id > $1 AND id <= $2"
                  " ORDER BY id LIMIT 1",
                  tw_param_int((int64_t)after), tw_param_int((int64_t)until))) {
        return false;
    }
    if (tw_db_row_count(db) == 0) {
        return true;
    }
    Talweg__V1__Event *reset = *event = TW_MESSAGE(arena, event);
    if (!reset) {
        return tw_no_memory(error);
    }
    reset->id = (uint64_t)tw_db_int(db, 0, 0);
    reset->type = TALWEG__V1__EVENT_TYPE__EVENT_TYPE_RESET;
    reset->created_at = tw_timestamp_new(arena, tw_db_time(db, 0, 1));
    return reset->created_at || tw_no_memory(error);
}
