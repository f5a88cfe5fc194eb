// An imported zone's id is "FILE:KEY", where KEY is the id that it had in the file. Further zones
// with the same key end in "~2", "~3" and so on.
#pragma once

#include "storage/zones.h"

// Removes the zones with this key from one source, or with a null `source` from all. It needs
// tw_airspace_lock.
bool tw_zones_delete_by_key(tw_db *db, const char *source, const char *key, tw_arena *arena,
                            tw_airspace_changes *changes, tw_error *error);
