// Notices a database that has gone back in time, and marks the place among the events with a reset.
//
// A failover or a restore breaks every connection, and each new one is checked before its first
// use. So the reset comes before any event that is written or read afterwards.
#pragma once

#include "storage/db.h"
#include "talweg/v1/flight.pb-c.h"

// Adds a reset if one is due. The schema must be up to date.
bool tw_failover_check(tw_db *db, tw_error *error);

// Remembers that an event has existed. This exposes a database that goes back and otherwise looks
// the same, as when a snapshot of its disk is put back.
void tw_failover_note_event(uint64_t id);

// The first reset with an id above `after` and at most `until`. `*event` is null if there is none.
bool tw_failover_next_reset(tw_db *db, uint64_t after, uint64_t until, tw_arena *arena,
                            Talweg__V1__Event **event, tw_error *error);
