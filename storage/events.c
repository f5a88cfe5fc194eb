#include "storage/events.h"

#include "storage/failover.h"
#include "storage/flights_names.h"

// The most rows that one statement ends or deletes.
enum {
    BATCH = 1000
};

// A second statement, so that it sees the legs of a revision that the first one waited for.
static bool free_legs(tw_db *db, tw_param ids, tw_error *error) {
    return TW_QUERY(db, error, "DELETE FROM flight_legs WHERE flight_id = ANY ($1::uuid[])", ids);
}

bool tw_events_announce(tw_db *db, tw_array *flight_ids, tw_error *error) {
    return TW_QUERY(db, error,
                    "WITH counter AS (UPDATE event_counter"
                    "  SET last_id = last_id + cardinality($1) RETURNING last_id),"
                    " appended AS (INSERT INTO events (id, owner, flight_id, type, revision)"
                    "  SELECT last_id + 1 - row_number() OVER (ORDER BY serial DESC), owner, id,"
                    "    CASE WHEN state <> 'active' THEN state"
                    "      WHEN revision = 1 THEN 'committed' ELSE 'replanned' END, revision"
                    "  FROM flights, counter WHERE id = ANY ($1::uuid[]))"
                    " SELECT pg_notify('" TW_EVENTS_CHANNEL "', '')",
                    tw_param_array(flight_ids, tw_param_text("")));
}

// Finishes a transaction whose last statement ended flights and gave their ids.
static bool announce_ends(tw_db *db, tw_error *error) {
    tw_arena scratch = {0};
    tw_array ids = {.arena = &scratch};
    for (size_t i = 0; i < tw_db_row_count(db); i++) {
        tw_array_add(&ids, tw_param_text(tw_db_text(db, i, 0)));
    }
    bool ok = ids.count == 0 || (free_legs(db, tw_param_array(&ids, tw_param_text("")), error) &&
                                 tw_events_announce(db, &ids, error));
    tw_arena_free(&scratch);
    return ok && tw_db_commit(db, error);
}

bool tw_events_end_overdue(tw_db *db, bool *more, tw_error *error) {
    if (!tw_db_begin(db, error) ||
        !TW_QUERY(db, error,
                  "UPDATE flights"
                  " SET state = CASE state WHEN 'active' THEN 'completed' ELSE 'expired' END,"
                  "   ended_at = now(), course = NULL, unflown = NULL"
                  " WHERE id = ANY (ARRAY(SELECT id FROM flights"
                  "   WHERE ended_at IS NULL AND ends_at < now()"
                  "     AND ends_at + make_interval(secs => error_time_s) < now()"
                  "     AND NOT EXISTS (SELECT FROM flight_reports"
                  "       WHERE flight_id = flights.id AND airborne OFFSET 0)"
                  "   ORDER BY ends_at LIMIT $1 FOR NO KEY UPDATE SKIP LOCKED))"
                  " RETURNING id::text",
                  tw_param_int(BATCH))) {
        return false;
    }
    *more = tw_db_row_count(db) == BATCH;
    return announce_ends(db, error);
}

static bool expire_events(tw_db *db, double retention_s, bool *more, tw_error *error) {
    bool ok =
        TW_QUERY(db, error,
                 "WITH gone AS (DELETE FROM events WHERE id <= ("
                 "   SELECT max(id) FROM (SELECT id, created_at FROM events"
                 "     ORDER BY id LIMIT $2) AS oldest"
                 "   WHERE created_at < now() - make_interval(secs => $1)) RETURNING id),"
                 " marked AS (UPDATE event_counter SET expired_id = (SELECT max(id) FROM gone)"
                 "   WHERE expired_id < (SELECT max(id) FROM gone))"
                 " SELECT count(*) FROM gone",
                 tw_param_double(retention_s), tw_param_int(BATCH));
    *more |= ok && tw_db_int(db, 0, 0) == BATCH;
    return ok;
}

// All of a job's flights go together, with its commitment.
static bool expire_flights(tw_db *db, double retention_s, bool *more, tw_error *error) {
    bool ok = TW_QUERY(db, error,
                       "WITH old AS (SELECT job_id FROM (SELECT DISTINCT job_id FROM flights"
                       "     WHERE ended_at < now() - make_interval(secs => $1)) AS ended"
                       "   WHERE NOT EXISTS (SELECT FROM flights f WHERE f.job_id = ended.job_id"
                       "     AND (coalesce(f.ended_at >= now() - make_interval(secs => $1), true)"
                       "       OR EXISTS (SELECT FROM events WHERE flight_id = f.id))) LIMIT $2),"
                       " gone AS (DELETE FROM flights WHERE job_id = ANY (ARRAY(TABLE old)))"
                       " DELETE FROM commitments WHERE job_id = ANY (ARRAY(TABLE old)) RETURNING 1",
                       tw_param_double(retention_s), tw_param_int(BATCH));
    *more |= ok && tw_db_row_count(db) == BATCH;
    return ok;
}

bool tw_events_expire(tw_db *db, double event_retention_s, double flight_retention_s, bool *more,
                      tw_error *error) {
    *more = false;
    return event_retention_s == 0 ||
           (expire_events(db, event_retention_s, more, error) &&
            (flight_retention_s == 0 ||
             expire_flights(db, tw_max(flight_retention_s, event_retention_s), more, error)));
}

bool tw_events_span(tw_db *db, tw_event_span *span, tw_error *error) {
    if (!tw_db_query(
            db, "SELECT expired_id, last_id, (SELECT max(id) FROM event_resets) FROM event_counter",
            NULL, 0, error)) {
        return false;
    }
    *span = (tw_event_span){(uint64_t)tw_db_int(db, 0, 0), (uint64_t)tw_db_int(db, 0, 1),
                            (uint64_t)tw_db_int(db, 0, 2)};
    tw_failover_note_event(span->last_id);
    return true;
}

static bool read_event(const tw_db *db, size_t row, tw_arena *arena, tw_stored_event *stored) {
    Talweg__V1__Event *event = stored->event = TW_MESSAGE(arena, event);
    // An event that ends a flight has no revision of its own, which reads as an empty one.
    const Talweg__V1__Revision *revision =
        tw_db_message(db, row, 7, &talweg__v1__revision__descriptor, arena);
    if (!event || !revision) {
        return false;
    }
    event->id = (uint64_t)tw_db_int(db, row, 0);
    stored->owner = tw_db_copy_text(db, row, 1, arena);
    event->flight_id = tw_db_copy_text(db, row, 2, arena);
    event->type = TW_OF_WORD(event_type, tw_db_text(db, row, 3));
    event->revision = (uint32_t)tw_db_int(db, row, 4);
    event->created_at = tw_timestamp_new(arena, tw_db_time(db, row, 5));
    event->vehicle_id = tw_db_copy_text(db, row, 6, arena);
    event->plan = revision->plan;
    event->reason = revision->reason;
    event->cause = revision->cause;
    event->contingency = revision->contingency;
    event->voids_previous = revision->voids_previous;
    return stored->owner && event->flight_id && event->created_at && event->vehicle_id;
}

#define READ_EVENTS(filter)                                                                        \
    "SELECT id, owner, flight_id::text, type, revision, created_at,"                               \
    "  (SELECT vehicle_id FROM flights WHERE id = flight_id), body"                                \
    " FROM (SELECT *, sum(octet_length(body)) OVER ("                                              \
    "     ORDER BY id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS bytes_before"           \
    "   FROM (SELECT *, coalesce(detail, (SELECT r.revision FROM flight_revisions r"               \
    "       WHERE r.flight_id = e.flight_id AND number = e.revision"                               \
    "         AND type IN ('committed', 'replanned', 'no_route'))) AS body"                        \
    "     FROM events e WHERE id > $1 AND id <= $2 AND " filter " ORDER BY id LIMIT $3) AS found)" \
    " AS page WHERE coalesce(bytes_before, 0) < $4 ORDER BY id"

bool tw_events_read(tw_db *db, const tw_event_query *query, tw_arena *arena,
                    tw_stored_event **events, size_t *count, tw_error *error) {
    const char *sql = !query->owner       ? READ_EVENTS("$5 IS NULL")
                      : *query->flight_id ? READ_EVENTS("flight_id = $5::uuid")
                                          : READ_EVENTS("owner = $5");
    if (!TW_QUERY(db, error, sql, tw_param_int((int64_t)query->after),
                  tw_param_int((int64_t)query->until), tw_param_int((int64_t)query->limit),
                  tw_param_int((int64_t)query->limit_bytes),
                  tw_param_text(*query->flight_id ? query->flight_id : query->owner))) {
        return false;
    }
    *count = tw_db_row_count(db);
    *events = TW_NEW(arena, tw_stored_event, *count);
    bool ok = *events;
    for (size_t i = 0; ok && i < *count; i++) {
        ok = read_event(db, i, arena, &(*events)[i]);
    }
    return ok || tw_no_memory(error);
}
