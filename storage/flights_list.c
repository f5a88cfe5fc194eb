#include "storage/flights_list.h"

#include "storage/flights_names.h"
#include "storage/flights_reports.h"
#include "storage/uuid.h"

#define FLIGHT_COLUMNS                                                                             \
    " r.revision AS body, f.id::text, f.state, f.course_from, f.job_id::text, f.vehicle_id,"       \
    " f.priority, coalesce(heard.telemetry, f.telemetry), f.created_at, f.ended_at,"               \
    " heard.supervision"
#define WITH_NEWEST_REVISION                                                                       \
    " flights f LEFT JOIN flight_reports heard ON heard.flight_id = f.id,"                         \
    " LATERAL (SELECT revision FROM flight_revisions"                                              \
    "   WHERE flight_id = f.id AND number = f.revision OFFSET 0) AS r"

// Cuts up to `$1` + 1 rows that have `body` and `key` to `$1` rows and about `$2` bytes. Each row
// then begins with the token for the page after it, which is null for the very last.
#define PAGE_OF(rows)                                                                              \
    "SELECT * FROM (SELECT CASE WHEN lead(key) OVER by_key IS NOT NULL THEN key::text END, *,"     \
    "    row_number() OVER by_key AS place,"                                                       \
    "    sum(octet_length(body)) OVER by_key - octet_length(body) AS bytes_before"                 \
    "  FROM (" rows " LIMIT $1 + 1) AS found WINDOW by_key AS (ORDER BY key)) AS page"             \
    " WHERE place <= $1 AND bytes_before < $2 ORDER BY key"

static bool read_token(const tw_db *db, tw_arena *arena, char **token, tw_error *error) {
    size_t count = tw_db_row_count(db);
    return count == 0 || (*token = tw_db_copy_text(db, count - 1, 0, arena)) || tw_no_memory(error);
}

// Null when memory runs out.
static Talweg__V1__Flight *read_flight(const tw_db *db, size_t row, int first, tw_arena *arena) {
    Talweg__V1__Flight *flight = TW_MESSAGE(arena, flight);
    Talweg__V1__Revision *revision =
        tw_db_message(db, row, first, &talweg__v1__revision__descriptor, arena);
    if (!flight || !revision) {
        return NULL;
    }
    flight->revision = revision->revision;
    flight->plan = revision->plan;
    flight->reason = revision->reason;
    flight->contingency = revision->contingency;
    flight->voids_previous = revision->voids_previous;
    tw_supervision supervision = tw_db_supervision(db, row, first + 10);
    flight->conformance = (Talweg__V1__Conformance)supervision.conformance;
    flight->doubted = supervision.doubted;
    flight->id = tw_db_copy_text(db, row, first + 1, arena);
    flight->state = tw_flight_state(TW_OF_WORD(flight_state, tw_db_text(db, row, first + 2)),
                                    tw_db_time(db, row, first + 3), &supervision);
    flight->job_id = tw_db_copy_text(db, row, first + 4, arena);
    flight->vehicle_id = tw_db_copy_text(db, row, first + 5, arena);
    flight->priority = (int32_t)tw_db_int(db, row, first + 6);
    bool heard = !tw_db_is_null(db, row, first + 7), ended = !tw_db_is_null(db, row, first + 9);
    flight->telemetry =
        heard ? tw_db_message(db, row, first + 7, &talweg__v1__telemetry__descriptor, arena) : NULL;
    flight->created_at = tw_timestamp_new(arena, tw_db_time(db, row, first + 8));
    flight->ended_at = ended ? tw_timestamp_new(arena, tw_db_time(db, row, first + 9)) : NULL;
    bool whole = flight->id && flight->job_id && flight->vehicle_id && flight->created_at &&
                 (flight->telemetry || !heard) && (flight->ended_at || !ended);
    return whole ? flight : NULL;
}

bool tw_flights_get(tw_db *db, const char *owner, const char *id, tw_arena *arena,
                    Talweg__V1__Flight **flight, tw_error *error) {
    if (!tw_is_uuid(id)) {
        return tw_no_such_flight(error);
    }
    if (!TW_QUERY(db, error,
                  "SELECT" FLIGHT_COLUMNS " FROM" WITH_NEWEST_REVISION
                  " WHERE f.id = $1::uuid AND f.owner IS NOT DISTINCT FROM $2",
                  tw_param_text(id), tw_param_text(owner))) {
        return false;
    }
    if (tw_db_row_count(db) == 0) {
        return tw_no_such_flight(error);
    }
    *flight = read_flight(db, 0, 0, arena);
    return *flight || tw_no_memory(error);
}

bool tw_flights_list(tw_db *db, const char *owner, const Talweg__V1__ListFlightsRequest *request,
                     int64_t after, tw_arena *arena, Talweg__V1__FlightList *list,
                     tw_error *error) {
    if (!TW_QUERY(db, error,
                  PAGE_OF("SELECT" FLIGHT_COLUMNS ", f.serial AS key FROM" WITH_NEWEST_REVISION
                          " WHERE f.owner = $3 AND f.serial > $4"
                          "   AND ($5 = '' OR f.job_id = nullif($5, '')::uuid)"
                          "   AND (NOT $6 OR f.ended_at IS NULL) ORDER BY f.serial"),
                  tw_param_int(request->limit), tw_param_int(TW_PAGE_BYTES), tw_param_text(owner),
                  tw_param_int(after), tw_param_text(request->job_id),
                  tw_param_bool(request->live))) {
        return false;
    }
    list->n_flights = tw_db_row_count(db);
    list->flights = TW_NEW(arena, Talweg__V1__Flight *, list->n_flights);
    bool ok = list->flights;
    for (size_t i = 0; ok && i < list->n_flights; i++) {
        list->flights[i] = read_flight(db, i, 1, arena);
        ok = list->flights[i];
    }
    return ok ? read_token(db, arena, &list->next_page_token, error) : tw_no_memory(error);
}

bool tw_revisions_list(tw_db *db, const char *flight_id, int64_t after, uint32_t limit,
                       tw_arena *arena, Talweg__V1__RevisionList *list, tw_error *error) {
    if (!TW_QUERY(db, error,
                  PAGE_OF("SELECT revision AS body, number AS key FROM flight_revisions"
                          " WHERE flight_id = $3::uuid AND number > $4 ORDER BY number"),
                  tw_param_int(limit), tw_param_int(TW_PAGE_BYTES), tw_param_text(flight_id),
                  tw_param_int(after))) {
        return false;
    }
    list->n_revisions = tw_db_row_count(db);
    list->revisions =
        tw_db_messages(db, list->n_revisions, 1, &talweg__v1__revision__descriptor, arena);
    return list->revisions ? read_token(db, arena, &list->next_page_token, error)
                           : tw_no_memory(error);
}

#define TEXT_OF(value) #value
#define TEXT(value) TEXT_OF(value)
#define NAMES_OF(condition)                                                                        \
    "SELECT id::text, vehicle_id, count(*) OVER () FROM flights " condition                        \
    " ORDER BY serial LIMIT " TEXT(TW_MAX_NAMED_FLIGHTS)

static bool read_names(const tw_db *db, tw_arena *arena, tw_flight_names *found, tw_error *error) {
    *found = (tw_flight_names){.count = tw_db_row_count(db)};
    for (size_t i = 0; i < found->count; i++) {
        found->items[i].id = tw_db_copy_text(db, i, 0, arena);
        found->items[i].vehicle_id = tw_db_copy_text(db, i, 1, arena);
        found->total = (size_t)tw_db_int(db, i, 2);
        if (!found->items[i].id || !found->items[i].vehicle_id) {
            return tw_no_memory(error);
        }
    }
    return true;
}

bool tw_flights_moved_on(tw_db *db, const char *job_id, const char *vehicle_id, tw_arena *arena,
                         tw_flight_names *found, tw_error *error) {
    return TW_QUERY(db, error,
                    NAMES_OF("WHERE job_id = $1::uuid AND $2 IN ('', vehicle_id)"
                             " AND (revision > 1 OR state IN ('cancelled', 'expired'))"),
                    tw_param_text(job_id), tw_param_text(vehicle_id)) &&
           read_names(db, arena, found, error);
}

bool tw_flights_over_terrain(tw_db *db, const char *owner, tw_bounds bounds, tw_arena *arena,
                             tw_flight_names *found, tw_error *error) {
    return TW_QUERY(db, error,
                    NAMES_OF("WHERE ($1 IS NULL OR owner = $1) AND flat_terrain_m IS NULL"
                             " AND ended_at IS NULL AND id = ANY (ARRAY(SELECT flight_id"
                             "   FROM flight_legs WHERE box && lonlat_box($2, $3, $4, $5)))"),
                    tw_param_text(owner), TW_BOUNDS_PARAMS(bounds)) &&
           read_names(db, arena, found, error);
}

bool tw_flights_double_booked(tw_db *db, const char *job_id, tw_arena *arena,
                              tw_flight_names *found, tw_error *error) {
    return TW_QUERY(db, error,
                    NAMES_OF("WHERE id = ANY (ARRAY(SELECT other.id FROM flights own, LATERAL ("
                             "   SELECT id FROM flights WHERE owner = own.owner"
                             "     AND vehicle_id = own.vehicle_id AND ended_at IS NULL"
                             "     AND job_id <> own.job_id AND course IS NOT NULL"
                             "     AND course_from < own.ends_at AND ends_at > own.course_from"
                             "   OFFSET 0) AS other WHERE own.job_id = $1::uuid))"),
                    tw_param_text(job_id)) &&
           read_names(db, arena, found, error);
}
