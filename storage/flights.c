#include "storage/flights.h"

#include <string.h>

#include "storage/flights_names.h"
#include "storage/flights_reports.h"
#include "storage/points.h"
#include "storage/system/clock.h"
#include "storage/uuid.h"

#define TRAFFIC_COLUMNS                                                                            \
    " id::text, owner, vehicle_id, leader_id::text, job_id::text, priority, horizontal_m,"         \
    " vertical_m, formation_horizontal_m, formation_vertical_m, revision, course_from, course,"    \
    " error_horizontal_m, error_vertical_m, error_time_s,"                                         \
    " supervision, former_from, former, likely_from, likely"
#define OWN_COLUMNS                                                                                \
    " position, zone_m, flat_terrain_m, first_depart_at, state, contingency,"                      \
    " unflown, via_times, clear_at, hold_at, stranded_at, ends_at, request,"                       \
    " coalesce(r.telemetry, f.telemetry), version"
#define WITH_REPORTS " flights f LEFT JOIN flight_reports r ON flight_id = id"

// Reads a row's columns one after another.
typedef struct {
    const tw_db *db;
    size_t row;
    int column;
    tw_arena *arena;
    tw_error *error;
    bool failed;
} reader;

static void note_allocation(reader *from, const void *memory) {
    if (!memory) {
        from->failed = !tw_no_memory(from->error);
    }
}

static const char *next_text(reader *from) {
    const char *text = tw_db_copy_text(from->db, from->row, from->column++, from->arena);
    note_allocation(from, text);
    return text ? text : "";
}

static int64_t next_int(reader *from) {
    return tw_db_int(from->db, from->row, from->column++);
}

static double next_double(reader *from) {
    return tw_db_double(from->db, from->row, from->column++);
}

static double next_time(reader *from) {
    return tw_db_time(from->db, from->row, from->column++);
}

static tw_separation next_separation(reader *from) {
    double horizontal_m = next_double(from);
    return (tw_separation){horizontal_m, next_double(from)};
}

static void *next_array(reader *from, size_t item_size, size_t *count) {
    size_t size;
    const void *bytes = tw_db_bytes(from->db, from->row, from->column++, &size);
    void *items = tw_arena_copy(from->arena, bytes, size);
    note_allocation(from, items);
    *count = size / item_size;
    return items;
}

static void next_points(reader *from, tw_plan *plan) {
    size_t size;
    const void *bytes = tw_db_bytes(from->db, from->row, from->column++, &size);
    from->failed |=
        !tw_points_decode(bytes, size, from->arena, &plan->points, &plan->count, from->error);
}

// Null for NULL.
static void *next_message(reader *from, const ProtobufCMessageDescriptor *descriptor) {
    int column = from->column++;
    if (tw_db_is_null(from->db, from->row, column)) {
        return NULL;
    }
    void *message = tw_db_message(from->db, from->row, column, descriptor, from->arena);
    note_allocation(from, message);
    return message;
}

static void next_path(reader *from, const char *vehicle_id, tw_plan *path) {
    path->vehicle_id = vehicle_id;
    path->depart_s = next_time(from);
    next_points(from, path);
}

static void read_traffic_columns(reader *from, tw_flight_row *row) {
    *row = (tw_flight_row){.id = next_text(from)};
    row->owner = next_text(from);
    row->vehicle_id = next_text(from);
    row->leader_id = next_text(from);
    row->job_id = next_text(from);
    row->priority = (int)next_int(from);
    row->separation = next_separation(from);
    row->formation_separation = next_separation(from);
    row->revision = (uint32_t)next_int(from);
    next_path(from, row->vehicle_id, &row->course);
    tw_separation tube = next_separation(from);
    row->course.error = (tw_tracking_error){tube.horizontal_m, tube.vertical_m, next_double(from)};
    row->supervision = tw_db_supervision(from->db, from->row, from->column++);
    next_path(from, row->vehicle_id, &row->supervision.former);
    next_path(from, row->vehicle_id, &row->supervision.likely);
    row->supervision.former.error = row->course.error;
    row->supervision.likely.error = tw_likely_error(row->course.error);
}

static void read_own_columns(reader *from, tw_flight_row *row) {
    row->position = (size_t)next_int(from);
    row->zone_m = next_double(from);
    row->flat_terrain_m = next_double(from);
    row->first_depart_s = next_time(from);
    row->state = TW_OF_WORD(flight_state, next_text(from));
    row->contingency = TW_OF_WORD(contingency, next_text(from));
    row->unflown.vehicle_id = row->vehicle_id;
    next_points(from, &row->unflown);
    row->via_times_s = next_array(from, sizeof(double), &row->via_count);
    row->clear_s = next_time(from);
    row->hold_s = next_time(from);
    row->unflown.depart_s = row->stranded_s = next_time(from);
    row->ends_s = next_time(from);
    row->request = next_message(from, &talweg__v1__flight_request__descriptor);
    row->telemetry = next_message(from, &talweg__v1__telemetry__descriptor);
    row->report_version = next_int(from);
}

// An earlier release kept a flight's request only with the rest of its job.
static bool find_request(tw_db *db, tw_flight_row *row, tw_arena *arena, tw_error *error) {
    Talweg__V1__JobRequest *job;
    if (!tw_commitment_load(db, row->job_id, arena, &job, error)) {
        return false;
    }
    row->request = job->flights[row->position];
    row->request->vehicle->id = (char *)row->vehicle_id;
    return true;
}

Talweg__V1__FlightState tw_flight_state(Talweg__V1__FlightState stored, double course_from_s,
                                        const tw_supervision *supervision) {
    bool waits = course_from_s > tw_now_s() && !tw_is_airborne(supervision->conformance);
    return stored == TW_STATE(ACTIVE) && waits ? TW_STATE(SCHEDULED) : stored;
}

bool tw_no_such_flight(tw_error *error) {
    return tw_fail(error, TW_ERROR_NOT_FOUND, "not_found", NULL, "there is no flight with this id");
}

bool tw_flights_require(tw_db *db, const char *owner, const char *id, tw_error *error) {
    if (!tw_is_uuid(id)) {
        return tw_no_such_flight(error);
    }
    return TW_QUERY(db, error,
                    "SELECT FROM flights WHERE id = $1::uuid AND owner IS NOT DISTINCT FROM $2",
                    tw_param_text(id), tw_param_text(owner)) &&
           (tw_db_row_count(db) > 0 || tw_no_such_flight(error));
}

bool tw_flights_load(tw_db *db, const char *owner, const char *id, tw_arena *arena,
                     tw_flight_row *row, tw_error *error) {
    if (!tw_is_uuid(id)) {
        return tw_no_such_flight(error);
    }
    if (!TW_QUERY(db, error,
                  "SELECT" TRAFFIC_COLUMNS "," OWN_COLUMNS " FROM" WITH_REPORTS
                  " WHERE id = $1::uuid AND owner = coalesce($2, owner)",
                  tw_param_text(id), tw_param_text(owner))) {
        return false;
    }
    if (tw_db_row_count(db) == 0) {
        return tw_no_such_flight(error);
    }
    reader from = {.db = db, .arena = arena, .error = error};
    read_traffic_columns(&from, row);
    read_own_columns(&from, row);
    return !from.failed && (row->request || find_request(db, row, arena, error));
}

// Legs travel as the first six parameters.
#define LEG_PARAMS 6
#define GIVEN_LEGS                                                                                 \
    " (SELECT lonlat_box(s, w, n, e) AS box, tstzrange(a, z, '[]') AS during, position"            \
    "  FROM unnest($1, $2, $3, $4, $5, $6) WITH ORDINALITY AS leg (s, w, n, e, a, z, position))"   \
    " AS given"

static void leg_params(const tw_legs *legs, tw_arena *arena, tw_param params[LEG_PARAMS]) {
    for (size_t column = 0; column < LEG_PARAMS; column++) {
        tw_array array = {.arena = arena};
        tw_param item = column < 4 ? tw_param_double(0) : tw_param_time(0);
        for (const tw_occupancy *leg = legs->items; array.count < legs->count; leg++) {
            tw_array_add(&array,
                         (tw_param[]){TW_BOUNDS_PARAMS(leg->bounds), tw_param_time(leg->span_s.low),
                                      tw_param_time(leg->span_s.high)}[column]);
        }
        params[column] = tw_param_array(&array, item);
    }
}

bool tw_flights_near(tw_db *db, const tw_legs *legs, tw_arena *arena, tw_flight_rows *rows,
                     tw_error *error) {
    tw_param params[LEG_PARAMS];
    leg_params(legs, arena, params);
    if (!tw_db_query(db,
                     "SELECT" TRAFFIC_COLUMNS " FROM" WITH_REPORTS " WHERE id = ANY (ARRAY("
                     "  SELECT DISTINCT near.flight_id FROM" GIVEN_LEGS ", LATERAL ("
                     "    SELECT flight_id FROM flight_legs"
                     "    WHERE box && given.box AND during && given.during OFFSET 0) AS near))"
                     " ORDER BY serial",
                     params, LEG_PARAMS, error)) {
        return false;
    }
    size_t count = tw_db_row_count(db);
    *rows = (tw_flight_rows){TW_NEW(arena, tw_flight_row, count), count, count};
    reader from = {.db = db, .arena = arena, .error = error};
    note_allocation(&from, rows->items);
    for (; !from.failed && from.row < count; from.row++) {
        from.column = 0;
        read_traffic_columns(&from, &rows->items[from.row]);
    }
    return !from.failed;
}

bool tw_flights_lock(tw_db *db, const char *id, tw_error *error) {
    return TW_QUERY(db, error, "SELECT FROM flights WHERE id = $1::uuid FOR NO KEY UPDATE",
                    tw_param_text(id));
}

bool tw_commitment_insert(tw_db *db, const char *job_id, const Talweg__V1__JobRequest *request,
                          tw_arena *arena, tw_error *error) {
    return TW_QUERY(
               db, error,
               "INSERT INTO commitments VALUES ($1::uuid, $2) ON CONFLICT DO NOTHING RETURNING 1",
               tw_param_text(job_id), tw_param_message(arena, &request->base)) &&
           (tw_db_row_count(db) > 0 ||
            tw_fail(error, TW_ERROR_CONFLICT, "conflict", "job_id",
                    "this job is committed already; list its flights by job_id"));
}

bool tw_commitment_load(tw_db *db, const char *job_id, tw_arena *arena,
                        Talweg__V1__JobRequest **request, tw_error *error) {
    if (!TW_QUERY(db, error, "SELECT job_request FROM commitments WHERE job_id = $1::uuid",
                  tw_param_text(job_id))) {
        return false;
    }
    if (tw_db_row_count(db) == 0) {
        return tw_no_such_flight(error);
    }
    *request = tw_db_message(db, 0, 0, &talweg__v1__job_request__descriptor, arena);
    return *request || tw_no_memory(error);
}

tw_param tw_param_points(tw_arena *arena, const tw_plan *path) {
    if (path->count == 0) {
        return tw_param_bytes(NULL, 0);
    }
    size_t size;
    const uint8_t *bytes = tw_points_encode(path->points, path->count, arena, &size);
    tw_param param = tw_param_bytes(bytes, size);
    param.failed = !bytes;
    return param;
}

static const char SAVE_ROW[] =
    "WITH saved AS ("
    "  INSERT INTO flights AS f (id, owner, job_id, position, vehicle_id, priority,"
    "    horizontal_m, vertical_m, zone_m, flat_terrain_m, leader_id, formation_horizontal_m,"
    "    formation_vertical_m, first_depart_at, state, revision, contingency, course_from,"
    "    course, unflown, via_times, clear_at, hold_at, stranded_at, ends_at, region, request,"
    "    error_horizontal_m, error_vertical_m, error_time_s)"
    "  VALUES ($1::uuid, $2, $3::uuid, $4, $5, $6, $7, $8, $9, nullif($10, 'NaN'), $11::uuid,"
    "    $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22, $23, $24, $25,"
    "    lonlat_box($26, $27, $28, $29), $31, $32, $33, $34)"
    "  ON CONFLICT (id) DO UPDATE SET state = $15, revision = $16, contingency = $17,"
    "    course_from = $18, course = $19, unflown = $20, via_times = $21, clear_at = $22,"
    "    hold_at = $23, stranded_at = $24, ends_at = $25, region = excluded.region, request = $31"
    "  WHERE f.ended_at IS NULL AND f.revision + 1 = $16"
    "  RETURNING id, revision),"
    " old_legs AS (DELETE FROM flight_legs WHERE flight_id = (SELECT id FROM saved))"
    " INSERT INTO flight_revisions SELECT id, revision, $30 FROM saved RETURNING 1";

static bool save_row(tw_db *db, const tw_flight_row *row, const Talweg__V1__Revision *revision,
                     tw_bounds region, tw_arena *arena, tw_error *error) {
    return TW_QUERY(
        db, error, SAVE_ROW, tw_param_text(row->id), tw_param_text(row->owner),
        tw_param_text(row->job_id), tw_param_int((int64_t)row->position),
        tw_param_text(row->vehicle_id), tw_param_int(row->priority),
        tw_param_double(row->separation.horizontal_m), tw_param_double(row->separation.vertical_m),
        tw_param_double(row->zone_m), tw_param_double(row->flat_terrain_m),
        tw_param_text(row->leader_id), tw_param_double(row->formation_separation.horizontal_m),
        tw_param_double(row->formation_separation.vertical_m), tw_param_time(row->first_depart_s),
        TW_PARAM_WORD(flight_state, row->state), tw_param_int(row->revision),
        TW_PARAM_WORD(contingency, row->contingency), tw_param_time(row->course.depart_s),
        tw_param_points(arena, &row->course), tw_param_points(arena, &row->unflown),
        tw_param_bytes(row->via_times_s, row->via_count * sizeof(double)),
        tw_param_time(row->clear_s), tw_param_time(row->hold_s), tw_param_time(row->stranded_s),
        tw_param_time(row->ends_s), TW_BOUNDS_PARAMS(region),
        tw_param_message(arena, &revision->base), tw_param_message(arena, &row->request->base),
        tw_param_double(row->course.error.horizontal_m),
        tw_param_double(row->course.error.vertical_m), tw_param_double(row->course.error.time_s));
}

bool tw_flights_save(tw_db *db, const tw_flight_row *row, const Talweg__V1__Revision *revision,
                     tw_bounds region, const tw_legs *legs, tw_arena *arena, bool *saved,
                     tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    tw_param params[LEG_PARAMS + 1] = {[LEG_PARAMS] = tw_param_text(row->id)};
    leg_params(legs, &scratch, params);
    bool ok = save_row(db, row, revision, region, &scratch, error);
    *saved = ok && tw_db_row_count(db) > 0;
    if (*saved) {
        ok = tw_db_query(
            db, "INSERT INTO flight_legs SELECT $7::uuid, position, box, during FROM" GIVEN_LEGS,
            params, LEG_PARAMS + 1, error);
    }
    tw_arena_free(&scratch);
    return ok;
}

bool tw_flights_save_reserve_legs(tw_db *db, const char *id, const tw_legs *legs, tw_arena *arena,
                                  tw_error *error) {
    tw_param params[LEG_PARAMS + 1] = {[LEG_PARAMS] = tw_param_text(id)};
    leg_params(legs, arena, params);
    return tw_db_query(
        db,
        "WITH surplus AS (DELETE FROM flight_legs"
        "  WHERE flight_id = $7::uuid AND position < -cardinality($1))"
        " INSERT INTO flight_legs SELECT $7::uuid, -position, box, during FROM" GIVEN_LEGS
        " ON CONFLICT (flight_id, position) DO UPDATE SET box = excluded.box, during = "
        "excluded.during",
        params, LEG_PARAMS + 1, error);
}
