// How every change to terrain or zones ends.
#pragma once

#include "service/service.h"
#include "storage/airspace.h"

// In the transaction that made the changes under tw_airspace_lock: gives them a version, queues the
// replans that they call for, commits and logs. They are all of one kind, and there may be none.
bool tw_commit_airspace_changes(tw_db *db, const tw_caller *caller,
                                const tw_airspace_changes *changes, tw_arena *arena,
                                tw_error *error);
