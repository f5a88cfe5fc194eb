#include "storage/flights_aircraft.h"

#include "storage/flights_names.h"
#include "storage/flights_reports.h"
#include "storage/points.h"

static bool read_row(const tw_db *db, size_t index, tw_arena *arena, tw_flight_row *row,
                     tw_error *error) {
    *row = (tw_flight_row){
        .id = tw_db_copy_text(db, index, 1, arena),
        .vehicle_id = tw_db_copy_text(db, index, 2, arena),
        .state = TW_OF_WORD(flight_state, tw_db_text(db, index, 3)),
        .course.depart_s = tw_db_time(db, index, 4),
        .telemetry = tw_db_message(db, index, 5, &talweg__v1__telemetry__descriptor, arena),
        .supervision = tw_db_supervision(db, index, 6)};
    tw_plan *likely = &row->supervision.likely;
    size_t size;
    const void *points = tw_db_bytes(db, index, 8, &size);
    likely->vehicle_id = row->vehicle_id;
    likely->depart_s = tw_db_time(db, index, 7);
    return ((row->id && row->vehicle_id && row->telemetry) || tw_no_memory(error)) &&
           tw_points_decode(points, size, arena, &likely->points, &likely->count, error);
}

bool tw_aircraft_list(tw_db *db, const char *owner, int64_t after, uint32_t limit, tw_arena *arena,
                      tw_flight_rows *rows, char **next_page_token, tw_error *error) {
    *rows = (tw_flight_rows){0};
    if (!TW_QUERY(db, error,
                  "SELECT serial::text, id::text, vehicle_id, state, course_from, r.telemetry,"
                  "   supervision, likely_from, likely"
                  " FROM (SELECT id AS wanted FROM flights WHERE owner = $1 AND ended_at IS NULL"
                  "     UNION SELECT flight_id FROM flight_reports WHERE airborne) AS candidates"
                  "   JOIN flights f ON id = wanted JOIN flight_reports r ON flight_id = wanted"
                  " WHERE owner || '' = $1 AND serial > $2 AND r.telemetry IS NOT NULL"
                  " ORDER BY f.serial LIMIT $3 + 1",
                  tw_param_text(owner), tw_param_int(after), tw_param_int(limit)) ||
        !tw_db_page(db, limit, 0, arena, &rows->count, next_page_token, error)) {
        return false;
    }
    rows->items = TW_NEW(arena, tw_flight_row, rows->count);
    bool ok = rows->items || tw_no_memory(error);
    for (size_t i = 0; ok && i < rows->count; i++) {
        ok = read_row(db, i, arena, &rows->items[i], error);
    }
    return ok;
}
