// Committed flights as the service keeps them safe. Times are Unix seconds.
//
// A transaction takes its locks in this order: cells, flights, the airspace, replans, events.
#pragma once

#include "planners/supervision/supervision.h"
#include "storage/db.h"
#include "talweg/v1/flight.pb-c.h"
#include "talweg/v1/job.pb-c.h"

#define TW_STATE(name) TALWEG__V1__FLIGHT_STATE__FLIGHT_STATE_##name
#define TW_CONTINGENCY(name) TALWEG__V1__CONTINGENCY__CONTINGENCY_##name
#define TW_CAUSE(name) TALWEG__V1__CAUSE_KIND__CAUSE_KIND_##name
#define TW_EVENT(name) TALWEG__V1__EVENT_TYPE__EVENT_TYPE_##name

// The columns of the tables `flights` and `flight_reports`, which explain them.
typedef struct {
    const char *id, *owner, *vehicle_id, *leader_id, *job_id;
    int priority;
    tw_separation separation, formation_separation;
    uint32_t revision;
    // It has no points for a flight that must stay on the ground, or has ended. Its error is stored
    // with the first revision, and never changes.
    tw_plan course;
    tw_supervision supervision;

    // The rest is not loaded for traffic.
    size_t position;
    double zone_m, flat_terrain_m; // NaN over stored terrain
    double first_depart_s;
    Talweg__V1__FlightState state; // never `scheduled`: see tw_flight_state
    Talweg__V1__Contingency contingency;
    tw_plan unflown;
    double *via_times_s;
    size_t via_count;
    double clear_s, stranded_s, ends_s;
    double hold_s; // when a contingency's hold begins, or a route's wait in the air ends; or NaN
    Talweg__V1__FlightRequest *request; // its own part of the job's request, with any diversion
    Talweg__V1__Telemetry *telemetry;   // may be null
    int64_t report_version;             // 0 if it has no row in `flight_reports`
} tw_flight_row;

typedef struct {
    tw_flight_row *items;
    size_t count, capacity;
} tw_flight_rows;

// A place and a time.
typedef struct {
    tw_bounds bounds;
    tw_range span_s;
} tw_occupancy;

typedef struct {
    tw_occupancy *items;
    size_t count, capacity;
} tw_legs;

static inline bool tw_flight_is_live(const tw_flight_row *row) {
    return row->state == TW_STATE(ACTIVE) || row->state == TW_STATE(NO_ROUTE);
}

// What a client is told: an active flight is `scheduled` until its course begins, unless it
// reports from the air.
Talweg__V1__FlightState tw_flight_state(Talweg__V1__FlightState stored, double course_from_s,
                                        const tw_supervision *supervision);

// The error for an id that is unknown, or another owner's. It is false.
bool tw_no_such_flight(tw_error *error);

// Fails unless the owner has a flight with this id.
bool tw_flights_require(tw_db *db, const char *owner, const char *id, tw_error *error);
// A null `owner` stands for any.
bool tw_flights_load(tw_db *db, const char *owner, const char *id, tw_arena *arena,
                     tw_flight_row *row, tw_error *error);
// The flights that have a leg which meets one of these, oldest first.
bool tw_flights_near(tw_db *db, const tw_legs *legs, tw_arena *arena, tw_flight_rows *rows,
                     tw_error *error);

// Until this transaction ends, no other can lock legs that meet these.
bool tw_flights_lock_cells(tw_db *db, const tw_legs *legs, tw_arena *arena, tw_error *error);

// TW_ERROR_CONFLICT if the job has one already.
bool tw_commitment_insert(tw_db *db, const char *job_id, const Talweg__V1__JobRequest *request,
                          tw_arena *arena, tw_error *error);
bool tw_commitment_load(tw_db *db, const char *job_id, tw_arena *arena,
                        Talweg__V1__JobRequest **request, tw_error *error);

// Keeps others from changing the flight until this transaction ends.
bool tw_flights_lock(tw_db *db, const char *id, tw_error *error);

// Stores a new flight or the next revision of one, with the legs of its course. Nothing is `saved`
// if the flight has ended, or has been revised by someone else.
bool tw_flights_save(tw_db *db, const tw_flight_row *row, const Talweg__V1__Revision *revision,
                     tw_bounds region, const tw_legs *legs, tw_arena *arena, bool *saved,
                     tw_error *error);

// Replaces the legs of what the flight holds besides its course.
bool tw_flights_save_reserve_legs(tw_db *db, const char *id, const tw_legs *legs, tw_arena *arena,
                                  tw_error *error);

// A path as a column holds it; NULL if it has no points.
tw_param tw_param_points(tw_arena *arena, const tw_plan *path);
