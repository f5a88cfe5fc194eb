#include "service/flights/surroundings.h"

#include "service/airspace/sites.h"
#include "storage/system/clock.h"

static double now_s(void *context) {
    (void)context;
    return tw_now_s();
}

static bool load_commitment(void *context, const char *job_id, tw_arena *arena,
                            Talweg__V1__JobRequest **request, tw_error *error) {
    const tw_service_connection *connection = context;
    return tw_commitment_load(connection->db, job_id, arena, request, error);
}

static bool find_flights(void *context, const tw_legs *legs, tw_arena *arena, tw_flight_rows *rows,
                         tw_error *error) {
    const tw_service_connection *connection = context;
    return tw_flights_near(connection->db, legs, arena, rows, error);
}

static bool open_airspace(void *context, const tw_job_region *region, tw_arena *arena,
                          tw_snapshot *snapshot, tw_error *error) {
    const tw_service_connection *connection = context;
    return tw_snapshot_open(connection->service, connection->db, region, arena, snapshot, error);
}

static bool add_sites(void *context, tw_bounds bounds, tw_arena *arena, tw_airspace *airspace,
                      tw_error *error) {
    const tw_service_connection *connection = context;
    return tw_load_sites(connection->db, bounds, arena, airspace, error);
}

tw_surroundings tw_stored_surroundings(tw_service_connection *connection) {
    return (tw_surroundings){connection,   now_s,         load_commitment,
                             find_flights, open_airspace, add_sites};
}
