#include "storage/zones_by_key.h"

bool tw_zones_delete_by_key(tw_db *db, const char *source, const char *key, tw_arena *arena,
                            tw_airspace_changes *changes, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT id FROM zones WHERE source = coalesce($1, source)"
                  " AND CASE WHEN strpos(id, $2) > 0"
                  "   THEN substring(id FROM ':([^:~]+)(?:~[0-9]+)?$') = $2 END",
                  tw_param_text(source), tw_param_text(key))) {
        return false;
    }
    size_t count = tw_db_row_count(db);
    const char **ids = TW_NEW(arena, const char *, count);
    bool ok = ids != NULL;
    for (size_t i = 0; ok && i < count; i++) {
        ids[i] = tw_db_copy_text(db, i, 0, arena);
        ok = ids[i] != NULL;
    }
    ok = ok || tw_no_memory(error);
    for (size_t i = 0; ok && i < count; i++) {
        ok = tw_zones_delete(db, ids[i], arena, changes, error);
    }
    return ok;
}
