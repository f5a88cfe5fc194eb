#include "service/airspace/zones.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "service/airspace/change.h"
#include "service/engine/zones.h"
#include "service/paging.h"
#include "storage/cluster.h"
#include "storage/uuid.h"
#include "storage/zones.h"

enum {
    INDEX_BYTES = 600 // for each zone
};

static bool make_row(Talweg__V1__Zone *message, const char *source, tw_arena *arena,
                     tw_zone_row *row, tw_error *error) {
    if (!*message->id) {
        message->id = tw_arena_printf(arena, "%s", tw_uuid_new().text);
    }
    message->source = (char *)source;
    tw_prepared_zone *prepared = TW_NEW(arena, tw_prepared_zone, 1);
    if (!message->id || !prepared) {
        return tw_no_memory(error);
    }
    if (!tw_zone_prepare(message, arena, prepared, error)) {
        return false;
    }
    *row = (tw_zone_row){message, &prepared->zone, prepared->bounds};
    return true;
}

tw_db *tw_begin_airspace_change(tw_service *service, tw_error *error) {
    tw_db *db = tw_db_acquire(service->pool, error);
    if (db && !(tw_db_begin(db, error) && tw_airspace_lock(db, error))) {
        tw_db_release(db);
        return NULL;
    }
    return db;
}

static bool warn_of_removal(Talweg__V1__ZoneList *list, const char *source, size_t count,
                            tw_arena *arena, tw_error *error) {
    if (!count) {
        return true;
    }
    size_t capacity = list->n_warnings;
    char *warning =
        tw_arena_printf(arena, "removed %zu %s of an earlier import of \"%s\" that this one lacks",
                        count, count == 1 ? "zone" : "zones", source);
    if (!warning ||
        !tw_arena_grow(arena, &list->warnings, &capacity, capacity + 1, sizeof(char *))) {
        return tw_no_memory(error);
    }
    list->warnings[list->n_warnings++] = warning;
    return true;
}

bool tw_import_zones(tw_service *service, const tw_caller *caller, const char *source,
                     Talweg__V1__ZoneList *list, tw_arena *arena, tw_error *error) {
    size_t count = list->n_zones;
    if (strlen(source) > TW_MAX_ZONE_TEXT_BYTES) {
        return tw_invalid(error, "name", "must be at most %d bytes", TW_MAX_ZONE_TEXT_BYTES);
    }
    // The message, the shape and the indexes take about this much together.
    size_t bytes = 2 * protobuf_c_message_get_packed_size(&list->base) + count * INDEX_BYTES;
    if (!tw_zones_validate(list->zones, count, error) ||
        !tw_cluster_check_space(service->cluster, bytes, error)) {
        return false;
    }
    tw_zone_row *rows = TW_NEW(arena, tw_zone_row, count);
    if (!rows) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        if (!make_row(list->zones[i], source, arena, &rows[i], error)) {
            return tw_fail_within(error, "zones[%zu]", i);
        }
    }
    tw_airspace_changes changes = {0};
    tw_db *db = tw_begin_airspace_change(service, error);
    bool imported =
        db &&
        (!*source || tw_zones_delete_source(db, source, rows, count, arena, &changes, error)) &&
        warn_of_removal(list, source, changes.count, arena, error) &&
        tw_zones_store(db, rows, count, false, arena, &changes, error) &&
        tw_commit_airspace_changes(db, caller, &changes, arena, error);
    tw_db_release(db);
    return imported;
}

static bool find_zone(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Zone **zone,
                      tw_error *error) {
    return tw_zones_find(db, id, arena, zone, error) &&
           (*zone ||
            tw_fail(error, TW_ERROR_NOT_FOUND, "not_found", NULL, "there is no zone \"%s\"", id));
}

bool tw_get_zone(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__GetZoneRequest *request, tw_arena *arena,
                 Talweg__V1__Zone **response, tw_error *error) {
    (void)caller;
    tw_db *db = tw_db_acquire(service->pool, error);
    bool found = db && find_zone(db, request->id, arena, response, error);
    tw_db_release(db);
    return found;
}

static bool read_bbox(const char *text, tw_bounds *bounds, tw_error *error) {
    static const double LIMITS_DEG[] = {180, 90, 180, 90};
    double values[4];
    for (size_t i = 0; i < 4; i++) {
        char *end;
        values[i] = strtod(text, &end);
        if (end == text || *end != (i < 3 ? ',' : '\0') || !(fabs(values[i]) <= LIMITS_DEG[i])) {
            return tw_invalid(error, "bbox", "must be WEST,SOUTH,EAST,NORTH in degrees");
        }
        text = end + 1;
    }
    *bounds = (tw_bounds){values[1], values[0], values[3], values[2]};
    if (bounds->east < bounds->west) {
        bounds->east += 360;
    }
    return bounds->south <= bounds->north ||
           tw_invalid(error, "bbox", "its south must not be above its north");
}

bool tw_complete_filter(const char *bbox, tw_zone_filter *filter, tw_error *error) {
    const char *token = filter->after;
    filter->bounds = (tw_bounds){-90, -180, 90, 180};
    if (token[strspn(token, "0123456789abcdef")] || strlen(token) % 2) {
        return tw_bad_page_token(error);
    }
    return tw_page_limit(&filter->limit, error) &&
           (!*bbox || read_bbox(bbox, &filter->bounds, error));
}

bool tw_list_zones(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__ListZonesRequest *request, tw_arena *arena,
                   Talweg__V1__ZoneList **response, tw_error *error) {
    (void)caller;
    tw_zone_filter filter = {request->page_token, request->source, .limit = request->limit};
    if (!tw_complete_filter(request->bbox, &filter, error)) {
        return false;
    }
    *response = TW_MESSAGE(arena, zone_list);
    if (!*response) {
        return tw_no_memory(error);
    }
    tw_db *db = tw_db_acquire(service->pool, error);
    bool listed = db && tw_zones_list(db, &filter, arena, *response, error);
    tw_db_release(db);
    return listed;
}

// A zone that names no source keeps the one that it had, and so stays part of that import.
static bool replace_zone(tw_db *db, const tw_caller *caller, Talweg__V1__Zone *zone,
                         const tw_zone_row *row, tw_arena *arena, tw_error *error) {
    Talweg__V1__Zone *old;
    if (!tw_zones_find(db, zone->id, arena, &old, error)) {
        return false;
    }
    if (old && !*zone->source) {
        zone->source = old->source;
    }
    tw_airspace_changes changes = {0};
    return tw_zones_store(db, row, 1, true, arena, &changes, error) &&
           tw_commit_airspace_changes(db, caller, &changes, arena, error);
}

bool tw_put_zone(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__PutZoneRequest *request, tw_arena *arena,
                 Talweg__V1__Zone **response, tw_error *error) {
    if (!request->zone || !*request->id) {
        return tw_invalid(error, request->zone ? "id" : "zone", "is required");
    }
    if (*request->zone->id && strcmp(request->zone->id, request->id) != 0) {
        return tw_invalid(error, "id", "must be left out or be \"%s\", the zone that is replaced",
                          request->id);
    }
    Talweg__V1__Zone *zone = *response = tw_arena_copy(arena, request->zone, sizeof *zone);
    if (!zone) {
        return tw_no_memory(error);
    }
    zone->id = request->id;
    tw_zone_row row;
    if (!tw_zone_validate(zone, error) || !make_row(zone, zone->source, arena, &row, error)) {
        return false;
    }
    tw_db *db = tw_begin_airspace_change(service, error);
    bool stored = db && replace_zone(db, caller, zone, &row, arena, error);
    tw_db_release(db);
    return stored;
}

bool tw_delete_zone(tw_service *service, const tw_caller *caller,
                    const Talweg__V1__DeleteZoneRequest *request, tw_arena *arena,
                    Talweg__V1__Zone **response, tw_error *error) {
    tw_airspace_changes changes = {0};
    tw_db *db = tw_begin_airspace_change(service, error);
    bool deleted = db && find_zone(db, request->id, arena, response, error) &&
                   tw_zones_delete(db, request->id, arena, &changes, error) &&
                   tw_commit_airspace_changes(db, caller, &changes, arena, error);
    tw_db_release(db);
    return deleted;
}

bool tw_delete_zones(tw_service *service, const tw_caller *caller,
                     const Talweg__V1__DeleteZonesRequest *request, tw_arena *arena,
                     Talweg__V1__DeletedZones **response, tw_error *error) {
    if (!*request->source) {
        return tw_invalid(error, "source", "is required");
    }
    *response = TW_MESSAGE(arena, deleted_zones);
    if (!*response) {
        return tw_no_memory(error);
    }
    tw_airspace_changes changes = {0};
    tw_db *db = tw_begin_airspace_change(service, error);
    bool deleted = db &&
                   tw_zones_delete_source(db, request->source, NULL, 0, arena, &changes, error) &&
                   tw_commit_airspace_changes(db, caller, &changes, arena, error);
    tw_db_release(db);
    (*response)->count = (uint32_t)changes.count;
    return deleted;
}
