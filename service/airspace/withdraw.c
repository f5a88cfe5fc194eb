#include "service/airspace/withdraw.h"

#include "service/airspace/change.h"
#include "storage/uuid.h"
#include "storage/zones_by_key.h"

static bool report(const char *entity_id, size_t count, tw_arena *arena,
                   Talweg__V1__ZoneList **response, tw_error *error) {
    char **warnings = TW_NEW(arena, char *, 1);
    char *warning = tw_arena_printf(arena, "\"%.100s\" was deleted: removed %zu %s", entity_id,
                                    count, count == 1 ? "zone" : "zones");
    *response = TW_MESSAGE(arena, zone_list);
    if (!warnings || !warning || !*response) {
        return tw_no_memory(error);
    }
    warnings[0] = warning;
    (*response)->warnings = warnings;
    (*response)->n_warnings = 1;
    return true;
}

bool tw_withdraw_zones(tw_service *service, const tw_caller *caller, const char *source,
                       const char *entity_id, tw_arena *arena, Talweg__V1__ZoneList **response,
                       tw_error *error) {
    tw_airspace_changes changes = {0};
    tw_db *db = tw_db_acquire(service->pool, error);
    bool withdrawn = db && tw_db_begin(db, error) && tw_airspace_lock(db, error) &&
                     tw_zones_delete_by_key(db, tw_is_uuid(entity_id) ? NULL : source, entity_id,
                                            arena, &changes, error) &&
                     report(entity_id, changes.count, arena, response, error) &&
                     tw_commit_airspace_changes(db, caller, &changes, arena, error);
    tw_db_release(db);
    return withdrawn;
}
