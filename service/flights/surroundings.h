// All that a replan needs from outside. The service answers from the clock and the database, and a
// simulation from its own memory.
#pragma once

#include "service/airspace/snapshot.h"
#include "storage/flights.h"

typedef struct {
    void *context;
    double (*now_s)(void *context);
    // The request of the job that the flight came from.
    bool (*load_commitment)(void *context, const char *job_id, tw_arena *arena,
                            Talweg__V1__JobRequest **request, tw_error *error);
    // At least the flights that hold airspace which meets one of the legs.
    bool (*find_flights)(void *context, const tw_legs *legs, tw_arena *arena, tw_flight_rows *rows,
                         tw_error *error);
    // The caller closes the snapshot.
    bool (*open_airspace)(void *context, const tw_job_region *region, tw_arena *arena,
                          tw_snapshot *snapshot, tw_error *error);
    // Adds the stored landing sites within `bounds`. It may be null.
    bool (*add_sites)(void *context, tw_bounds bounds, tw_arena *arena, tw_airspace *airspace,
                      tw_error *error);
} tw_surroundings;

typedef struct {
    tw_service *service;
    tw_db *db;
} tw_service_connection;

// `connection` must outlive the result.
tw_surroundings tw_stored_surroundings(tw_service_connection *connection);
