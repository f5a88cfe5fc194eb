#include "storage/flights_replans.h"

#include "storage/flights_names.h"

// Follows an INSERT in a WITH. Of two causes the newer holds, unless only the older is urgent.
#define MERGE_AND_NOTIFY                                                                           \
    " ON CONFLICT (flight_id) DO UPDATE SET generation = excluded.generation,"                     \
    "   urgent = replans.urgent OR excluded.urgent,"                                               \
    "   pressing = replans.pressing OR excluded.pressing,"                                         \
    "   danger_at = least(replans.danger_at, excluded.danger_at),"                                 \
    "   cause = CASE WHEN replans.urgent > excluded.urgent"                                        \
    "     THEN replans.cause ELSE excluded.cause END,"                                             \
    "   cause_id = CASE WHEN replans.urgent > excluded.urgent"                                     \
    "     THEN replans.cause_id ELSE excluded.cause_id END,"                                       \
    "   freed = coalesce(ST_CombineBBox(replans.freed, excluded.freed::geometry), replans.freed)," \
    "   due_at = least(replans.due_at, excluded.due_at)"                                           \
    " RETURNING 1)"                                                                                \
    " SELECT pg_notify('" TW_REPLANS_CHANNEL "', '') WHERE EXISTS (SELECT FROM queued)"

// An urgent replan is pressing if its flight is in the air or leaves within this time. One that is
// not urgent takes its turn as if its danger lay this far beyond its departure.
#define SOON "interval '60 s'"

bool tw_replans_queue(tw_db *db, const tw_triggers *triggers, tw_arena *arena, tw_error *error) {
    tw_array ids = {.arena = arena}, causes = ids, dues = ids, dangers = ids;
    for (const tw_trigger *each = triggers->items; ids.count < triggers->count; each++) {
        tw_array_add(&ids, tw_param_text(each->flight_id));
        tw_array_add(&causes, TW_PARAM_WORD(cause_kind, each->cause));
        tw_array_add(&dues, tw_param_time(each->due_s));
        tw_array_add(&dangers, tw_param_time(each->danger_s));
    }
    return triggers->count == 0 ||
           TW_QUERY(
               db, error,
               "WITH queued AS ("
               " INSERT INTO replans (flight_id, urgent, pressing, cause, cause_id, due_at,"
               "   danger_at)"
               " SELECT DISTINCT ON (id) id, cause <> 'retry',"
               "   cause = 'strayed' OR cause <> 'retry' AND course_from < now() + " SOON ","
               "   cause, '', greatest(due, clock_timestamp()),"
               "   CASE WHEN course_from > now() AND cause <> 'strayed' THEN course_from"
               "     ELSE danger END"
               " FROM unnest($1::uuid[], $2, $3, $4) AS given (flight, cause, due, danger),"
               "   LATERAL (SELECT id, course_from FROM flights"
               "     WHERE id = flight AND ended_at IS NULL OFFSET 0) AS live"
               " ORDER BY id, cause = 'retry', due, danger" MERGE_AND_NOTIFY,
               tw_param_array(&ids, tw_param_text("")), tw_param_array(&causes, tw_param_text("")),
               tw_param_array(&dues, tw_param_time(0)), tw_param_array(&dangers, tw_param_time(0)));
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

// A new zone or tile can endanger the legs that it meets. A zone that has gone can help any flight
// in its region, and a change of tiles one that has no route. A tile that has gone takes nothing
// from a plan that was verified over it.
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
    "  SELECT flight_id, true AS urgent, course_from < now() + " SOON " AS pressing, cause, id,"
    "    NULL::geometry AS freed, CASE WHEN course_from > now() THEN course_from"
    "      ELSE greatest(lower(leg.during), lower(change.during)) END AS danger_at"
    "  FROM change, LATERAL (SELECT flight_id, during FROM flight_legs"
    "      WHERE box && change.box AND during && change.during AND NOT removed OFFSET 0) AS leg,"
    "    LATERAL (SELECT course_from FROM flights WHERE id = flight_id AND ended_at IS NULL"
    "      AND (flat_terrain_m IS NULL OR NOT terrain) OFFSET 0) AS flight"
    "  UNION ALL"
    "  SELECT near.id, false, false, cause, change.id, CASE WHEN NOT terrain THEN box END,"
    "    greatest(course_from, now()) + " SOON
    "  FROM change, LATERAL (SELECT id, state, course_from, ends_at FROM flights"
    "    WHERE ended_at IS NULL AND region && change.box AND (removed OR terrain) OFFSET 0) AS near"
    "  WHERE state = 'no_route' OR NOT terrain AND lower(during) <= ends_at),"
    " queued AS ("
    "  INSERT INTO replans (flight_id, urgent, pressing, cause, cause_id, freed, due_at, danger_at)"
    "  SELECT DISTINCT ON (flight_id) flight_id, urgent, pressing, cause, id,"
    "    ST_Extent(freed) OVER alike, now(), min(danger_at) OVER alike"
    "  FROM hit WINDOW alike AS (PARTITION BY flight_id)"
    "  ORDER BY flight_id, urgent DESC, id" MERGE_AND_NOTIFY;

bool tw_replans_queue_forecast(tw_db *db, const char *id, tw_bounds bounds, tw_range span_s,
                               tw_error *error) {
    return TW_QUERY(
        db, error,
        "WITH queued AS ("
        " INSERT INTO replans (flight_id, urgent, pressing, cause, cause_id, due_at, danger_at)"
        " SELECT id, met, met AND course_from < now() + " SOON ", 'forecast_changed', $1, now(),"
        "   greatest(course_from, $6, now())"
        " FROM flights, LATERAL (SELECT EXISTS (SELECT FROM flight_legs"
        "   WHERE flight_id = flights.id AND box && lonlat_box($2, $3, $4, $5)"
        "     AND during && tstzrange($6, $7, '[]')) AS met) AS legs"
        " WHERE ended_at IS NULL AND $7 >= now()"
        "   AND (met OR state = 'no_route' AND region && lonlat_box($2, $3, $4, $5))"
        " ORDER BY id" MERGE_AND_NOTIFY,
        tw_param_text(id), TW_BOUNDS_PARAMS(bounds), tw_param_time(span_s.low),
        tw_param_time(span_s.high));
}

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

bool tw_replans_claim(tw_db *db, bool pressing_only, double lease_s, tw_arena *arena,
                      tw_replan *replan, tw_error *error) {
    *replan = (tw_replan){.cause = TALWEG__V1__CAUSE__INIT};
    if (!TW_QUERY(
            db, error,
            "UPDATE replans SET attempts = attempts + 1, holder = nextval('replan_generations'),"
            "   lease_until = now() + make_interval(secs => $2)"
            " WHERE flight_id = (SELECT flight_id FROM replans"
            "   WHERE (NOT pressing) <= (NOT $1) AND due_at <= now() AND lease_until < now()"
            "   ORDER BY NOT pressing, danger_at LIMIT 1 FOR UPDATE SKIP LOCKED)"
            " RETURNING flight_id::text, generation, urgent, cause, cause_id, due_at,"
            "   ST_YMin(freed), ST_XMin(freed), ST_YMax(freed), ST_XMax(freed),"
            "   attempts, pressing, holder," UNSYNCED,
            tw_param_bool(pressing_only), tw_param_double(lease_s))) {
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
    replan->pressing = tw_db_bool(db, 0, 11);
    replan->holder = tw_db_int(db, 0, 12);
    return (replan->flight_id && replan->cause.id) || tw_no_memory(error);
}

bool tw_replans_renew(tw_db *db, const tw_replan *replan, double lease_s, tw_renewal *renewal,
                      tw_error *error) {
    *renewal = (tw_renewal){0};
    if (!TW_QUERY(db, error,
                  "UPDATE replans SET lease_until = now() + make_interval(secs => $3)"
                  " WHERE flight_id = $1::uuid AND holder = $2 RETURNING generation,"
                  "   EXISTS (SELECT FROM replans WHERE (NOT pressing) = false"
                  "     AND due_at <= now() - interval '0.1 s' AND lease_until < now())," UNSYNCED,
                  tw_param_text(replan->flight_id), tw_param_int(replan->holder),
                  tw_param_double(lease_s))) {
        return false;
    }
    if (tw_db_row_count(db) > 0) {
        *renewal = (tw_renewal){.held = true,
                                .superseded = tw_db_int(db, 0, 0) != replan->generation,
                                .others_pressing = tw_db_bool(db, 0, 1)};
    }
    return true;
}

#define GIVEN_BACK " attempts = 0, lease_until = '-infinity', holder = NULL"

bool tw_replans_release(tw_db *db, const tw_replan *replan, tw_error *error) {
    return TW_QUERY(db, error,
                    "UPDATE replans SET" GIVEN_BACK
                    " WHERE flight_id = $1::uuid AND holder = $2 RETURNING 1",
                    tw_param_text(replan->flight_id), tw_param_int(replan->holder));
}

#define AS_CLAIMED " WHERE flight_id = $1::uuid AND holder = $2 AND generation = $3 RETURNING 1"

bool tw_replans_finish(tw_db *db, const tw_replan *replan, double retry_s, bool *held,
                       tw_error *error) {
    tw_param id = tw_param_text(replan->flight_id), holder = tw_param_int(replan->holder);
    tw_param generation = tw_param_int(replan->generation);
    bool ok =
        isnan(retry_s)
            ? TW_QUERY(db, error, "DELETE FROM replans" AS_CLAIMED, id, holder, generation)
            : TW_QUERY(db, error,
                       "UPDATE replans SET urgent = false, pressing = false, cause = 'retry',"
                       "  cause_id = '', freed = NULL, due_at = $4, danger_at = greatest($4,"
                       "    (SELECT course_from FROM flights WHERE id = $1::uuid))," GIVEN_BACK
                           AS_CLAIMED,
                       id, holder, generation, tw_param_time(retry_s));
    ok = ok && (tw_db_row_count(db) > 0 || tw_replans_release(db, replan, error));
    *held = ok && tw_db_row_count(db) > 0;
    return ok;
}
