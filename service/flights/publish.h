// Storing new flights and revisions so that no two ever lose separation, whichever replicas made
// them: plan outside a transaction, then lock the cells, check again and write.
//
// The three steps come in this order, in one transaction. Only the last two take locks that distant
// flights need, so anything slow goes before them.
#pragma once

#include "service/flights/change.h"
#include "service/service.h"

// Checks the changes against all other flights and writes them, in a transaction that the caller
// has begun and has taken no lock in. If they are refused the caller must roll back.
bool tw_reserve(tw_service *service, tw_db *db, const tw_changes *changes, tw_arena *arena,
                tw_fitting *fitting, tw_error *error);

// Queues the replans that the fitting calls for, and those that a change to the airspace does.
bool tw_queue_followers(tw_db *db, const tw_changes *changes, tw_fitting *fitting, tw_arena *arena,
                        tw_error *error);

// Adds their events, as the last step before the commit.
bool tw_announce(tw_db *db, const tw_changes *changes, tw_arena *arena, tw_error *error);
