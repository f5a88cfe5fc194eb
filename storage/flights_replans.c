#include "storage/flights_replans.h"

#include "storage/flights_names.h"

// Follows an INSERT in a WITH. Of two causes the newer holds, unless only the older is urgent.
#define MERGE_AND_NOTIFY                                                                           \
    " ON CONFLICT (flight_id) DO UPDATE SET generation = excluded.generation,"                     \
    "   urgent = replans.urgent OR excluded.urgent,"                                               \
    "   cause = CASE WHEN replans.urgent > excluded.urgent"                                        \
    "     THEN replans.cause ELSE excluded.cause END,"                                             \
    "   cause_id = CASE WHEN replans.urgent > excluded.urgent"                                     \
    "     THEN replans.cause_id ELSE excluded.cause_id END,"                                       \
    "   freed = coalesce(ST_CombineBBox(replans.freed, excluded.freed::geometry), replans.freed)," \
    "   due_at = least(replans.due_at, excluded.due_at)"                                           \
    " RETURNING 1)"                                                                                \
    " SELECT pg_notify('" TW_REPLANS_CHANNEL "', '') WHERE EXISTS (SELECT FROM queued)"

bool tw_replans_queue(tw_db *db, const char *flight_id, Talweg__V1__CauseKind cause,
                      const char *cause_id, double due_s, tw_error *error) {
    return TW_QUERY(db, error,
                    "WITH queued AS ("
                    " INSERT INTO replans (flight_id, urgent, cause, cause_id, due_at)"
                    " VALUES ($1::uuid, $2 <> 'retry', $2, $3,"
                    "   greatest($4, clock_timestamp()))" MERGE_AND_NOTIFY,
                    tw_param_text(flight_id), TW_PARAM_WORD(cause_kind, cause),
                    tw_param_text(cause_id), tw_param_time(due_s));
}

enum {
    CHANGE_PARAMS = 9
};

static void change_params(const tw_airspace_change *change, tw_param params[CHANGE_PARAMS]) {
    const tw_param row[CHANGE_PARAMS] = {
        tw_param_text(change->id),         tw_param_bool(change->terrain),
        tw_param_bool(change->removed),    TW_BOUNDS_PARAMS(change->bounds),
        tw_param_time(change->span_s.low), tw_param_time(change->span_s.high)};
    for (size_t i = 0; i < CHANGE_PARAMS; i++) {
        params[i] = row[i];
    }
}

// A new zone, and any tile, can endanger the legs that it meets. A zone that has gone can help any
// flight in its region, and a tile one that has no route.
static const char QUEUE_CHANGES[] =
    "WITH change AS MATERIALIZED ("
    "  SELECT id, terrain, removed, lonlat_box(s, w, n, e) AS box,"
    "    tstzrange(greatest(a, now()), z, '[]') AS during,"
    "    CASE WHEN terrain THEN 'terrain_changed'"
    "      WHEN bool_or(removed) OVER alike AND bool_or(NOT removed) OVER alike THEN 'zone_changed'"
    "      WHEN removed THEN 'zone_removed' ELSE 'zone_added' END AS cause"
    "  FROM unnest($1, $2, $3, $4, $5, $6, $7, $8, $9) AS c (id, terrain, removed, s, w, n, e, a, "
    "z)"
    "  WHERE z >= greatest(a, now()) WINDOW alike AS (PARTITION BY id)),"
    " hit AS ("
    "  SELECT leg.flight_id, true AS urgent, cause, id, NULL::geometry AS freed"
    "  FROM change, LATERAL (SELECT flight_id FROM flight_legs"
    "    WHERE box && change.box AND during && change.during OFFSET 0) AS leg"
    "  WHERE NOT (removed OR terrain) OR terrain AND"
    "    (SELECT flat_terrain_m IS NULL FROM flights WHERE flights.id = leg.flight_id)"
    "  UNION ALL"
    "  SELECT near.id, false, cause, change.id, CASE WHEN NOT terrain THEN box END"
    "  FROM change, LATERAL (SELECT id, state, ends_at FROM flights"
    "    WHERE ended_at IS NULL AND region && change.box AND (removed OR terrain) OFFSET 0) AS near"
    "  WHERE state = 'no_route' OR NOT terrain AND lower(during) <= ends_at),"
    " queued AS ("
    "  INSERT INTO replans (flight_id, urgent, cause, cause_id, freed, due_at)"
    "  SELECT DISTINCT ON (flight_id) flight_id, urgent, cause, id,"
    "    ST_Extent(freed) OVER (PARTITION BY flight_id), now()"
    "  FROM hit ORDER BY flight_id, urgent DESC, id" MERGE_AND_NOTIFY;

bool tw_replans_queue_changes(tw_db *db, const tw_airspace_changes *changes, tw_arena *arena,
                              tw_error *error) {
    if (!tw_db_query(db, "SELECT 1 FROM flights WHERE ended_at IS NULL ORDER BY ends_at LIMIT 1",
                     NULL, 0, error)) {
        return false;
    }
    if (tw_db_row_count(db) == 0 || changes->count == 0) {
        return true;
    }
    tw_arena scratch = tw_arena_scratch(arena);
    tw_array columns[CHANGE_PARAMS];
    tw_param params[CHANGE_PARAMS];
    for (size_t column = 0; column < CHANGE_PARAMS; column++) {
        columns[column] = (tw_array){.arena = &scratch};
    }
    for (size_t i = 0; i < changes->count; i++) {
        change_params(&changes->items[i], params);
        for (size_t column = 0; column < CHANGE_PARAMS; column++) {
            tw_array_add(&columns[column], params[column]);
        }
    }
    for (size_t column = 0; column < CHANGE_PARAMS; column++) {
        params[column] = tw_param_array(&columns[column], params[column]);
    }
    bool ok = tw_db_query(db, QUEUE_CHANGES, params, CHANGE_PARAMS, error);
    tw_arena_free(&scratch);
    return ok;
}

// A lease that is lost in a crash costs nothing, so it is not waited for on disk.
#define UNSYNCED " set_config('synchronous_commit', 'off', true)"

bool tw_replans_claim(tw_db *db, bool urgent_only, double lease_s, tw_arena *arena,
                      tw_replan *replan, tw_error *error) {
    *replan = (tw_replan){.cause = TALWEG__V1__CAUSE__INIT};
    if (!TW_QUERY(db, error,
                  "UPDATE replans SET attempts = attempts + 1,"
                  "   lease_until = now() + make_interval(secs => $2)"
                  " WHERE flight_id = (SELECT flight_id FROM replans"
                  "   WHERE (NOT urgent) <= (NOT $1) AND due_at <= now() AND lease_until < now()"
                  "   ORDER BY NOT urgent, due_at LIMIT 1 FOR UPDATE SKIP LOCKED)"
                  " RETURNING flight_id::text, generation, urgent, cause, cause_id, due_at,"
                  "   ST_YMin(freed), ST_XMin(freed), ST_YMax(freed), ST_XMax(freed),"
                  "   attempts," UNSYNCED,
                  tw_param_bool(urgent_only), tw_param_double(lease_s))) {
        return false;
    }
    if (tw_db_row_count(db) == 0) {
        return true;
    }
    replan->flight_id = tw_db_copy_text(db, 0, 0, arena);
    replan->generation = tw_db_int(db, 0, 1);
    replan->urgent = tw_db_bool(db, 0, 2);
    replan->cause.kind = TW_OF_WORD(cause_kind, tw_db_text(db, 0, 3));
    replan->cause.id = tw_db_copy_text(db, 0, 4, arena);
    replan->due_s = tw_db_time(db, 0, 5);
    replan->has_freed = !tw_db_is_null(db, 0, 6);
    replan->freed = tw_db_bounds(db, 0, 6);
    replan->attempts = (unsigned)tw_db_int(db, 0, 10);
    return (replan->flight_id && replan->cause.id) || tw_no_memory(error);
}

bool tw_replans_renew(tw_db *db, const tw_replan *replan, double lease_s, bool *superseded,
                      tw_error *error) {
    bool ok = TW_QUERY(db, error,
                       "UPDATE replans SET lease_until = now() + make_interval(secs => $2)"
                       " WHERE flight_id = $1::uuid RETURNING generation," UNSYNCED,
                       tw_param_text(replan->flight_id), tw_param_double(lease_s));
    *superseded = ok && (tw_db_row_count(db) == 0 || tw_db_int(db, 0, 0) != replan->generation);
    return ok;
}

bool tw_replans_release(tw_db *db, const tw_replan *replan, tw_error *error) {
    return TW_QUERY(db, error,
                    "UPDATE replans SET attempts = 0, lease_until = '-infinity'"
                    " WHERE flight_id = $1::uuid",
                    tw_param_text(replan->flight_id));
}

bool tw_replans_finish(tw_db *db, const tw_replan *replan, double retry_s, tw_error *error) {
    tw_param id = tw_param_text(replan->flight_id), generation = tw_param_int(replan->generation);
    bool ok = isnan(retry_s)
                  ? TW_QUERY(db, error,
                             "DELETE FROM replans WHERE flight_id = $1::uuid AND generation = $2"
                             " RETURNING 1",
                             id, generation)
                  : TW_QUERY(db, error,
                             "UPDATE replans SET urgent = false, cause = 'retry', cause_id = '',"
                             "  freed = NULL, due_at = $3, attempts = 0, lease_until = '-infinity'"
                             " WHERE flight_id = $1::uuid AND generation = $2 RETURNING 1",
                             id, generation, tw_param_time(retry_s));
    return ok && (tw_db_row_count(db) > 0 || tw_replans_release(db, replan, error));
}
