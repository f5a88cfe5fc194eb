#include "storage/flights_reports.h"

#include <endian.h>
#include <string.h>

#include "storage/events.h"
#include "storage/flights_names.h"

// A supervision is stored as one little-endian float64 for each of these members. Add new ones at
// the end only: those that older data lacks keep the values of tw_supervision_start.
#define SUPERVISION_MEMBERS(MEMBER)                                                                \
    MEMBER(conformance)                                                                            \
    MEMBER(aircraft.time_s)                                                                        \
    MEMBER(aircraft.place.lat)                                                                     \
    MEMBER(aircraft.place.lon)                                                                     \
    MEMBER(aircraft.alt_m)                                                                         \
    MEMBER(aircraft.heading_deg)                                                                   \
    MEMBER(aircraft.ground_mps)                                                                    \
    MEMBER(aircraft.climb_mps)                                                                     \
    MEMBER(ground_m)                                                                               \
    MEMBER(trusted.time_s)                                                                         \
    MEMBER(trusted.place.lat)                                                                      \
    MEMBER(trusted.place.lon)                                                                      \
    MEMBER(trusted.alt_m)                                                                          \
    MEMBER(doubted)                                                                                \
    MEMBER(strayed)                                                                                \
    MEMBER(returning)                                                                              \
    MEMBER(plan_wanted)                                                                            \
    MEMBER(has_left)                                                                               \
    MEMBER(via_reached)                                                                            \
    MEMBER(follows)                                                                                \
    MEMBER(follows_former)                                                                         \
    MEMBER(progress_s)                                                                             \
    MEMBER(matched_s)                                                                              \
    MEMBER(pace)                                                                                   \
    MEMBER(flown_revision)                                                                         \
    MEMBER(join_s)                                                                                 \
    MEMBER(offered_s)                                                                              \
    MEMBER(revised_s)                                                                              \
    MEMBER(strayed_s)                                                                              \
    MEMBER(release_s)                                                                              \
    MEMBER(review_s)                                                                               \
    MEMBER(widens_s)                                                                               \
    MEMBER(battery.reported.wh)                                                                    \
    MEMBER(battery.reported.time_s)                                                                \
    MEMBER(battery.reckoned.wh)                                                                    \
    MEMBER(battery.reckoned.time_s)                                                                \
    MEMBER(battery.reviewed_wh)                                                                    \
    MEMBER(jitter_m)                                                                               \
    MEMBER(risen_m)                                                                                \
    MEMBER(turning_home)                                                                           \
    MEMBER(swerve_mps2)                                                                            \
    MEMBER(turned_deg)                                                                             \
    MEMBER(turned_s)                                                                               \
    MEMBER(jitter_count)                                                                           \
    MEMBER(homing_s)

typedef union {
    double value;
    uint64_t bits;
} float_bits;

typedef struct {
#define ROOM_FOR(member) 0,
    uint64_t values[sizeof((char[]){SUPERVISION_MEMBERS(ROOM_FOR)})];
} packed_supervision;

static packed_supervision pack(const tw_supervision *state) {
#define PACK(member) htole64((float_bits){(double)state->member}.bits),
    return (packed_supervision){{SUPERVISION_MEMBERS(PACK)}};
}

tw_supervision tw_db_supervision(const tw_db *db, size_t row, int column) {
    tw_supervision state = tw_supervision_start();
    packed_supervision packed = pack(&state);
    size_t size;
    const void *bytes = tw_db_bytes(db, row, column, &size);
    if (size > 0) {
        memcpy(&packed, bytes, size < sizeof packed ? size : sizeof packed);
    }
    const uint64_t *next = packed.values;
#define UNPACK(member)                                                                             \
    state.member = (__typeof__(state.member))(float_bits){.bits = le64toh(*next++)}.value;
    SUPERVISION_MEMBERS(UNPACK)
    return state;
}

static tw_param departure_param(const tw_plan *path) {
    return tw_param_time(path->count ? path->depart_s : NAN);
}

bool tw_reports_save(tw_db *db, const tw_flight_row *row, tw_arena *arena, bool *saved,
                     tw_error *error) {
    const tw_supervision *state = &row->supervision;
    packed_supervision packed = pack(state);
    bool ok = TW_QUERY(
        db, error,
        "WITH held AS (UPDATE flights"
        "  SET former_from = $5, former = $6, likely_from = $7, likely = $8"
        "  WHERE id = $1::uuid AND state = $2 AND revision = $3 RETURNING id)"
        " INSERT INTO flight_reports AS r SELECT id, $4 + 1, $9, $10, $11, $12 FROM held"
        " ON CONFLICT (flight_id) DO UPDATE SET version = $4 + 1, airborne = $9, review_at = $10,"
        "   supervision = $11, telemetry = $12 WHERE r.version = $4"
        " RETURNING pg_notify('" TW_FLIGHT_CHANGES_CHANNEL "', flight_id::text)",
        tw_param_text(row->id), TW_PARAM_WORD(flight_state, row->state),
        tw_param_int(row->revision), tw_param_int(row->report_version),
        departure_param(&state->former), tw_param_points(arena, &state->former),
        departure_param(&state->likely), tw_param_points(arena, &state->likely),
        tw_param_bool(tw_is_airborne(state->conformance)), tw_param_time(state->review_s),
        tw_param_bytes(&packed, sizeof packed),
        tw_param_message(arena, row->telemetry ? &row->telemetry->base : NULL));
    *saved = ok && tw_db_row_count(db) > 0;
    return ok;
}

bool tw_reports_begin(tw_db *db, const char *job_id, tw_error *error) {
    return TW_QUERY(db, error,
                    "INSERT INTO flight_reports SELECT id, 1, false, 'infinity', ''"
                    " FROM flights WHERE job_id = $1::uuid",
                    tw_param_text(job_id));
}

bool tw_reports_save_routine(tw_db *db, tw_routine_report *reports, size_t count, tw_arena *arena,
                             tw_error *error) {
    tw_array ids = {.arena = arena}, versions = ids, airborne = ids, reviews = ids, states = ids,
             telemetry = ids;
    for (tw_routine_report *each = reports; each < reports + count; each++) {
        packed_supervision packed = pack(&each->supervision);
        each->stored = false;
        tw_array_add(&ids, tw_param_text(each->flight_id));
        tw_array_add(&versions, tw_param_int(each->version));
        tw_array_add(&airborne, tw_param_bool(tw_is_airborne(each->supervision.conformance)));
        tw_array_add(&reviews, tw_param_time(each->supervision.review_s));
        tw_array_add(&states, tw_param_bytes(&packed, sizeof packed));
        tw_array_add(&telemetry, tw_param_bytes(each->telemetry.data, each->telemetry.len));
    }
    // Another replica may have stored a later report of the same version. Its review is no earlier.
    if (!TW_QUERY(
            db, error,
            "WITH free AS MATERIALIZED (SELECT given.*, found.ctid AS location"
            "  FROM unnest($1::uuid[], $2, $3, $4, $5, $6) WITH ORDINALITY"
            "      AS given (id, version, airborne, review_at, supervision, telemetry, place),"
            "    LATERAL (SELECT ctid FROM flight_reports"
            "      WHERE flight_id = given.id AND version = given.version"
            "        AND NOT (airborne AND review_at > given.review_at)"
            "      FOR NO KEY UPDATE SKIP LOCKED) AS found),"
            " stored AS (UPDATE flight_reports r SET airborne = free.airborne,"
            "    review_at = free.review_at, supervision = free.supervision,"
            "    telemetry = free.telemetry"
            "  FROM free WHERE r.ctid = free.location RETURNING place)"
            " SELECT place, (SELECT set_config('synchronous_commit', 'off', true)) FROM stored",
            tw_param_array(&ids, tw_param_text("")), tw_param_array(&versions, tw_param_int(0)),
            tw_param_array(&airborne, tw_param_bool(false)),
            tw_param_array(&reviews, tw_param_time(0)),
            tw_param_array(&states, tw_param_bytes(NULL, 0)),
            tw_param_array(&telemetry, tw_param_bytes(NULL, 0)))) {
        return false;
    }
    for (size_t i = 0; i < tw_db_row_count(db); i++) {
        reports[tw_db_int(db, i, 0) - 1].stored = true;
    }
    return true;
}

bool tw_reports_overdue(tw_db *db, size_t limit, tw_arena *arena, const char ***ids, size_t *count,
                        tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT flight_id::text FROM flight_reports WHERE airborne AND review_at < now()"
                  " ORDER BY review_at LIMIT $1",
                  tw_param_int((int64_t)limit))) {
        return false;
    }
    *count = tw_db_row_count(db);
    *ids = TW_NEW(arena, const char *, *count);
    bool ok = *ids;
    for (size_t i = 0; ok && i < *count; i++) {
        (*ids)[i] = tw_db_copy_text(db, i, 0, arena);
        ok = (*ids)[i];
    }
    return ok || tw_no_memory(error);
}

bool tw_flights_end(tw_db *db, const char *id, Talweg__V1__FlightState state, tw_error *error) {
    return TW_QUERY(db, error,
                    "WITH ended AS (UPDATE flights"
                    "  SET state = $2, ended_at = now(), course = NULL, unflown = NULL"
                    "  WHERE id = $1::uuid)"
                    " DELETE FROM flight_legs WHERE flight_id = $1::uuid AND position > 0",
                    tw_param_text(id), TW_PARAM_WORD(flight_state, state));
}

bool tw_flights_alert(tw_db *db, const char *id, Talweg__V1__EventType type,
                      const Talweg__V1__Revision *detail, double quiet_s, tw_arena *arena,
                      tw_error *error) {
    return TW_QUERY(
        db, error,
        "WITH counter AS (UPDATE event_counter SET last_id = last_id + 1"
        "  WHERE NOT EXISTS (SELECT FROM (SELECT type, created_at FROM events"
        "      WHERE flight_id = $1::uuid ORDER BY id DESC LIMIT 20) AS latest"
        "    WHERE type = $2 AND created_at > clock_timestamp() - make_interval(secs => $4))"
        "  RETURNING last_id)"
        " INSERT INTO events (id, owner, flight_id, type, revision, detail)"
        " SELECT last_id, owner, id, $2, revision, $3 FROM flights, counter"
        " WHERE id = $1::uuid RETURNING pg_notify('" TW_EVENTS_CHANNEL "', '')",
        tw_param_text(id), TW_PARAM_WORD(event_type, type), tw_param_message(arena, &detail->base),
        tw_param_double(quiet_s));
}
