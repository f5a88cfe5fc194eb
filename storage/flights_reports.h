// What aircraft have reported, and the changes and alerts that follow from it.
#pragma once

#include "storage/flights.h"

// Its payload is the id of a flight whose `report_version` has risen.
#define TW_FLIGHT_CHANGES_CHANNEL "talweg_flight_changes"

// A column that holds a supervision, without its paths. NULL is the state before any report.
tw_supervision tw_db_supervision(const tw_db *db, size_t row, int column);

// Stores the flight's supervision and telemetry under the next version. Nothing is `saved` unless
// the flight's state, revision and version are still those in `row`, and then roll back.
bool tw_reports_save(tw_db *db, const tw_flight_row *row, tw_arena *arena, bool *saved,
                     tw_error *error);

// Gives each flight of a job that has just been committed its first version.
bool tw_reports_begin(tw_db *db, const char *job_id, tw_error *error);

// A routine report, which changed no path and nothing that others must know at once.
typedef struct {
    const char *flight_id;
    int64_t version;
    tw_supervision supervision;
    ProtobufCBinaryData telemetry; // packed
    bool stored;                   // the answer: false if the version has risen, or is about to
} tw_routine_report;

// Stores many in one statement. It waits neither for the disk nor for a lock.
bool tw_reports_save_routine(tw_db *db, tw_routine_report *reports, size_t count, tw_arena *arena,
                             tw_error *error);

// The ids of up to `limit` flights whose aircraft have been silent past their `review_s`.
bool tw_reports_overdue(tw_db *db, size_t limit, tw_arena *arena, const char ***ids, size_t *count,
                        tw_error *error);

// Ends a live flight and frees the legs of its course. It adds no event.
bool tw_flights_end(tw_db *db, const char *id, Talweg__V1__FlightState state, tw_error *error);

// Adds an event that has no revision, unless the flight has had one of this type within `quiet_s`.
// Like any event, it goes last in its transaction.
bool tw_flights_alert(tw_db *db, const char *id, Talweg__V1__EventType type,
                      const Talweg__V1__Revision *detail, double quiet_s, tw_arena *arena,
                      tw_error *error);
