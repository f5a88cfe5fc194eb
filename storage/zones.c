#include "storage/zones.h"

// Each statement stays small enough to send and to run in a moment.
enum {
    BATCH_ZONES = 2000,
    BATCH_BYTES = 2 << 20,
    PAGE_BYTES = 3 << 20,
};

#define RETURNING_CHANGES                                                                          \
    " RETURNING id, ST_YMin(reach), ST_XMin(reach), ST_YMax(reach), ST_XMax(reach),"               \
    "  active_from, active_until"

static bool read_changes(tw_db *db, bool removed, tw_arena *arena, tw_airspace_changes *changes,
                         tw_error *error) {
    for (size_t row = 0; row < tw_db_row_count(db); row++) {
        tw_airspace_change change = {
            .id = tw_db_copy_text(db, row, 0, arena),
            .removed = removed,
            .bounds = tw_db_bounds(db, row, 1),
            .span_s = {tw_db_time(db, row, 5), tw_db_time(db, row, 6)},
        };
        if (!change.id || !TW_PUSH(arena, changes, change)) {
            return tw_no_memory(error);
        }
    }
    return true;
}

enum {
    ID,
    SOURCE,
    MESSAGE,
    NAME,
    SHAPE,
    RADIUS,
    SOUTH,
    WEST,
    NORTH,
    EAST,
    FROM,
    UNTIL,
    COLUMN_COUNT
};

// Turns as many rows as make one batch into an array for each column, and says how many.
static size_t make_batch(const tw_zone_row *rows, size_t count, tw_arena *scratch,
                         tw_param batch[COLUMN_COUNT]) {
    tw_array columns[COLUMN_COUNT];
    for (size_t c = 0; c < COLUMN_COUNT; c++) {
        columns[c] = (tw_array){.arena = scratch};
    }
    for (size_t taken = 1;; taken++) {
        const tw_zone_row *row = &rows[taken - 1];
        tw_param values[COLUMN_COUNT] = {
            tw_param_text(row->message->id),
            tw_param_text(row->message->source),
            tw_param_message(scratch, &row->message->base),
            tw_param_text(row->message->name),
            tw_param_shape(scratch, row->zone),
            tw_param_double(row->zone->ring_count ? 0 : row->zone->radius_m),
            TW_BOUNDS_PARAMS(row->reach),
            tw_param_time(row->zone->from_s),
            tw_param_time(row->zone->until_s),
        };
        for (size_t c = 0; c < COLUMN_COUNT; c++) {
            tw_array_add(&columns[c], values[c]);
        }
        if (taken == count || taken == BATCH_ZONES || columns[MESSAGE].size > BATCH_BYTES) {
            for (size_t c = 0; c < COLUMN_COUNT; c++) {
                batch[c] = tw_param_array(&columns[c], values[c]);
            }
            return taken;
        }
    }
}

// OFFSET 0 makes it one index lookup for each id, whatever the statistics say.
#define DIFFERING_ZONES                                                                            \
    " FROM unnest($1, $2, $3) WITH ORDINALITY AS given (id, source, zone, position),"              \
    "  LATERAL (SELECT * FROM zones WHERE id = given.id OFFSET 0) AS stored"                       \
    " WHERE stored.zone <> given.zone"

static bool refuse_taken_ids(tw_db *db, const tw_param *batch, size_t first, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT position - 1, stored.id, stored.source" DIFFERING_ZONES
                  "  AND (given.source = '' OR stored.source <> given.source) LIMIT 1",
                  batch[ID], batch[SOURCE], batch[MESSAGE])) {
        return false;
    }
    if (!tw_db_row_count(db)) {
        return true;
    }
    const char *source = tw_db_text(db, 0, 2);
    tw_error_set(error, TW_ERROR_CONFLICT, "zone_exists", "id",
                 "another zone%s%s already has the id \"%s\"; replace that zone, delete it or "
                 "choose another id",
                 *source ? ", from " : "", source, tw_db_text(db, 0, 1));
    return tw_fail_within(error, "zones[%zu]", first + (size_t)tw_db_int(db, 0, 0));
}

static bool replace_batch(tw_db *db, const tw_param *batch, tw_arena *arena,
                          tw_airspace_changes *changes, tw_error *error) {
    return TW_QUERY(db, error,
                    "DELETE FROM zones WHERE id = ANY (ARRAY(SELECT stored.id" DIFFERING_ZONES
                    "))" RETURNING_CHANGES,
                    batch[ID], batch[SOURCE], batch[MESSAGE]) &&
           read_changes(db, true, arena, changes, error) &&
           tw_db_query(db,
                       "INSERT INTO zones (id, source, zone, name, shape, radius_m, reach,"
                       "  active_from, active_until)"
                       " SELECT id, source, zone, name, ST_GeogFromWKB(shape), radius_m,"
                       "  lonlat_box(south, west, north, east), active_from, active_until"
                       " FROM unnest($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12) AS given"
                       "  (id, source, zone, name, shape, radius_m, south, west, north, east,"
                       "   active_from, active_until)"
                       " ON CONFLICT (id) DO NOTHING" RETURNING_CHANGES,
                       batch, COLUMN_COUNT, error) &&
           read_changes(db, false, arena, changes, error);
}

bool tw_zones_store(tw_db *db, const tw_zone_row *rows, size_t count, bool overwrite,
                    tw_arena *arena, tw_airspace_changes *changes, tw_error *error) {
    bool stored = true;
    for (size_t first = 0; stored && first < count;) {
        tw_arena scratch = tw_arena_scratch(arena);
        tw_param batch[COLUMN_COUNT];
        size_t taken = make_batch(rows + first, count - first, &scratch, batch);
        stored = (overwrite || refuse_taken_ids(db, batch, first, error)) &&
                 replace_batch(db, batch, arena, changes, error);
        first += taken;
        tw_arena_free(&scratch);
    }
    return stored;
}

bool tw_zones_delete_source(tw_db *db, const char *source, const tw_zone_row *kept, size_t count,
                            tw_arena *arena, tw_airspace_changes *changes, tw_error *error) {
    tw_array ids = {.arena = arena};
    for (size_t i = 0; i < count; i++) {
        tw_array_add(&ids, tw_param_text(kept[i].message->id));
    }
    return TW_QUERY(db, error,
                    "DELETE FROM zones WHERE id = ANY (ARRAY("
                    "  SELECT id FROM zones WHERE source = $1"
                    "  EXCEPT SELECT unnest($2)))" RETURNING_CHANGES,
                    tw_param_text(source), tw_param_array(&ids, tw_param_text(""))) &&
           read_changes(db, true, arena, changes, error);
}

bool tw_zones_delete(tw_db *db, const char *id, tw_arena *arena, tw_airspace_changes *changes,
                     tw_error *error) {
    return TW_QUERY(db, error, "DELETE FROM zones WHERE id = $1" RETURNING_CHANGES,
                    tw_param_text(id)) &&
           read_changes(db, true, arena, changes, error);
}

bool tw_zones_find(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Zone **zone,
                   tw_error *error) {
    *zone = NULL;
    if (!TW_QUERY(db, error, "SELECT zone FROM zones WHERE id = $1", tw_param_text(id))) {
        return false;
    }
    if (!tw_db_row_count(db)) {
        return true;
    }
    *zone = tw_db_message(db, 0, 0, &talweg__v1__zone__descriptor, arena);
    return *zone || tw_no_memory(error);
}

bool tw_zones_list(tw_db *db, const tw_zone_filter *filter, tw_arena *arena,
                   Talweg__V1__ZoneList *list, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT CASE WHEN row_number() OVER by_id = 1"
                  "   OR sum(octet_length(zone)) OVER by_id <= $8 THEN zone END,"
                  "  encode(convert_to(id, 'UTF8'), 'hex')"
                  " FROM (SELECT id, zone FROM zones"
                  "  WHERE reach && lonlat_box($1, $2, $3, $4)"
                  "   AND id > convert_from(decode($5, 'hex'), 'UTF8')"
                  "   AND ($6 = '' OR source = $6)"
                  "  ORDER BY id LIMIT $7 + 1) AS page"
                  " WINDOW by_id AS (ORDER BY id) ORDER BY id",
                  TW_BOUNDS_PARAMS(filter->bounds), tw_param_text(filter->after),
                  tw_param_text(filter->source), tw_param_int(filter->limit),
                  tw_param_int(PAGE_BYTES))) {
        return false;
    }
    size_t limit = 1;
    while (limit < filter->limit && limit < tw_db_row_count(db) && !tw_db_is_null(db, limit, 0)) {
        limit++;
    }
    if (!tw_db_page(db, limit, 1, arena, &list->n_zones, &list->next_page_token, error)) {
        return false;
    }
    list->zones = tw_db_messages(db, list->n_zones, 0, &talweg__v1__zone__descriptor, arena);
    return list->zones || tw_no_memory(error);
}

bool tw_zones_query_region(tw_db *db, tw_bounds bounds, bool with_messages, tw_error *error) {
    // Sorting outside the search keeps the planner from walking the index of ids.
    return TW_QUERY(db, error,
                    "WITH near AS MATERIALIZED ("
                    "  SELECT id, revision, CASE WHEN $5 THEN zone END AS zone FROM zones"
                    "  WHERE reach && lonlat_box($1, $2, $3, $4))"
                    " SELECT revision, zone FROM near ORDER BY id",
                    TW_BOUNDS_PARAMS(bounds), tw_param_bool(with_messages));
}

bool tw_zones_query_revisions(tw_db *db, tw_array *revisions, tw_error *error) {
    return TW_QUERY(db, error,
                    "SELECT revision, (SELECT zone FROM zones WHERE revision = wanted.revision)"
                    " FROM unnest($1) WITH ORDINALITY AS wanted (revision, position)"
                    " ORDER BY position",
                    tw_param_array(revisions, tw_param_int(0)));
}
