#include "api/operations.h"

#include <string.h>

#include "api/exchange.h"
#include "api/files.h"
#include "api/ground.h"
#include "service/airspace/forecasts.h"
#include "service/airspace/sites.h"
#include "service/airspace/terrain.h"
#include "service/airspace/zones.h"
#include "service/flights/flights.h"
#include "service/jobs/jobs.h"

// Defines `name`, which hands the request to the service's tw_name.
#define FORWARD(name)                                                                              \
    static bool name(tw_exchange *exchange) {                                                      \
        return tw_##name(exchange->gateway->service, &exchange->caller, exchange->request,         \
                         &exchange->arena, (void *)&exchange->response, &exchange->error);         \
    }

FORWARD(list_tiles)
FORWARD(get_tile)
FORWARD(delete_tile)
FORWARD(get_elevation)
FORWARD(list_forecasts)
FORWARD(get_forecast)
FORWARD(delete_forecast)
FORWARD(get_wind)
FORWARD(sample_wind)
FORWARD(list_zones)
FORWARD(delete_zones)
FORWARD(get_zone)
FORWARD(put_zone)
FORWARD(delete_zone)
FORWARD(list_sites)
FORWARD(delete_sites)
FORWARD(get_site)
FORWARD(put_site)
FORWARD(delete_site)
FORWARD(create_job)
FORWARD(list_jobs)
FORWARD(get_job)
FORWARD(cancel_job)
FORWARD(commit_flights)
FORWARD(list_flights)
FORWARD(get_flight)
FORWARD(cancel_flight)
FORWARD(list_revisions)
FORWARD(divert_flight)
FORWARD(list_aircraft)
FORWARD(report_telemetry)
FORWARD(report_telemetry_batch)

static bool ask_to_wait(tw_exchange *exchange, double wait_s) {
    exchange->wait.for_s = wait_s;
    return wait_s >= 0 || tw_invalid(&exchange->error, "wait_s", "must not be negative");
}

static bool create_job_and_wait(tw_exchange *exchange) {
    const Talweg__V1__CreateJobRequest *request = exchange->request;
    exchange->created = true;
    return ask_to_wait(exchange, request->wait_s) && create_job(exchange);
}

static bool get_job_and_wait(tw_exchange *exchange) {
    const Talweg__V1__GetJobRequest *request = exchange->request;
    return ask_to_wait(exchange, request->wait_s) && get_job(exchange);
}

static bool create_flights(tw_exchange *exchange) {
    exchange->created = true;
    return commit_flights(exchange);
}

static bool watch_events(tw_exchange *exchange) {
    return tw_exchange_subscribe(exchange, exchange->request);
}

// Runs once for each message of the stream. The response is a receipt, or null without a report.
static bool track_flights(tw_exchange *exchange) {
    static const Talweg__V1__WatchEventsRequest all_new = TALWEG__V1__WATCH_EVENTS_REQUEST__INIT;
    const Talweg__V1__TrackFlightsRequest *request = exchange->request;
    if (exchange->subscription && request->watch) {
        return tw_invalid(&exchange->error, "watch", "belongs in the first message alone");
    }
    if (!exchange->subscription &&
        !tw_exchange_subscribe(exchange, request->watch ? request->watch : &all_new)) {
        return false;
    }
    return !request->report ||
           (tw_exchange_count(exchange) &&
            tw_report_telemetry(exchange->gateway->service, &exchange->caller, request->report,
                                &exchange->arena, (void *)&exchange->response, &exchange->error));
}

enum {
    READ = TW_SCOPE_READ,
    PLAN = TW_SCOPE_PLAN,
    AIRSPACE = TW_SCOPE_AIRSPACE,
};

const tw_operation tw_operations[] = {
    {"UploadTerrain", "POST", "/v1/terrain", AIRSPACE, .run = tw_run_upload_terrain, .body = "data",
     .shape = TW_UPLOAD, .slow = true},
    {"ListTiles", "GET", "/v1/terrain", READ, .run = list_tiles},
    {"GetTile", "GET", "/v1/terrain/{id}", READ, .run = get_tile},
    {"DeleteTile", "DELETE", "/v1/terrain/{id}", AIRSPACE, .run = delete_tile},
    {"GetElevation", "GET", "/v1/elevation", READ, .run = get_elevation},
    {"GetProfile", "POST", "/v1/elevation/profile", READ, .run = tw_run_get_profile, .body = "*",
     .slow = true},
    {"GetRelief", "GET", "/v1/relief/{zoom}/{x}/{y}", READ, .run = tw_run_get_relief, .slow = true},

    {"UploadForecast", "POST", "/v1/forecasts", AIRSPACE, .run = tw_run_upload_forecast,
     .body = "data", .shape = TW_UPLOAD, .slow = true},
    {"ListForecasts", "GET", "/v1/forecasts", READ, .run = list_forecasts},
    {"GetForecast", "GET", "/v1/forecasts/{id}", READ, .run = get_forecast},
    {"DeleteForecast", "DELETE", "/v1/forecasts/{id}", AIRSPACE, .run = delete_forecast},
    {"GetWind", "GET", "/v1/wind", READ, .run = get_wind},
    {"SampleWind", "POST", "/v1/wind/samples", READ, .run = sample_wind, .body = "*", .slow = true},

    {"ImportZones", "POST", "/v1/zones", AIRSPACE, .run = tw_run_import_zones, .body = "data"},
    {"ListZones", "GET", "/v1/zones", READ, .run = list_zones},
    {"DeleteZones", "DELETE", "/v1/zones", AIRSPACE, .run = delete_zones},
    {"GetZone", "GET", "/v1/zones/{id}", READ, .run = get_zone},
    {"PutZone", "PUT", "/v1/zones/{id}", AIRSPACE, .run = put_zone, .body = "zone"},
    {"DeleteZone", "DELETE", "/v1/zones/{id}", AIRSPACE, .run = delete_zone},

    {"ImportSites", "POST", "/v1/sites", AIRSPACE, .run = tw_run_import_sites, .body = "data"},
    {"ListSites", "GET", "/v1/sites", READ, .run = list_sites},
    {"DeleteSites", "DELETE", "/v1/sites", AIRSPACE, .run = delete_sites},
    {"GetSite", "GET", "/v1/sites/{id}", READ, .run = get_site},
    {"PutSite", "PUT", "/v1/sites/{id}", AIRSPACE, .run = put_site, .body = "site"},
    {"DeleteSite", "DELETE", "/v1/sites/{id}", AIRSPACE, .run = delete_site},

    {"ReadMission", "POST", "/v1/missions", READ, .run = tw_run_read_mission, .body = "data"},
    {"CreateJob", "POST", "/v1/jobs", PLAN, .run = create_job_and_wait, .body = "job"},
    {"ListJobs", "GET", "/v1/jobs", READ, .run = list_jobs},
    {"GetJob", "GET", "/v1/jobs/{id}", READ, .run = get_job_and_wait},
    {"CancelJob", "DELETE", "/v1/jobs/{id}", PLAN, .run = cancel_job},
    {"ExportJob", "GET", "/v1/jobs/{id}/export", READ, .run = tw_run_export_job, .slow = true},
    {"CompareTrack", "POST", "/v1/jobs/{id}/compare", READ, .run = tw_run_compare_track,
     .body = "data", .slow = true},

    {"CommitFlights", "POST", "/v1/flights", PLAN, .run = create_flights, .body = "*"},
    {"ListFlights", "GET", "/v1/flights", READ, .run = list_flights},
    {"GetFlight", "GET", "/v1/flights/{id}", READ, .run = get_flight},
    {"CancelFlight", "DELETE", "/v1/flights/{id}", PLAN, .run = cancel_flight},
    {"DivertFlight", "POST", "/v1/flights/{id}/divert", PLAN, .run = divert_flight, .body = "*",
     .slow = true},
    {"ExportFlight", "GET", "/v1/flights/{id}/export", READ, .run = tw_run_export_flight,
     .slow = true},
    {"ListRevisions", "GET", "/v1/flights/{id}/revisions", READ, .run = list_revisions},
    {"ReportTelemetry", "POST", "/v1/flights/{id}/telemetry", PLAN, .run = report_telemetry,
     .body = "telemetry"},
    {"ReportTelemetryBatch", "POST", "/v1/telemetry", PLAN, .run = report_telemetry_batch,
     .body = "*"},
    {"ListAircraft", "GET", "/v1/telemetry", READ, .run = list_aircraft},
    {"WatchEvents", "GET", "/v1/events", READ, .run = watch_events, .shape = TW_EVENTS},
    {"TrackFlights", NULL, NULL, READ | PLAN, .run = track_flights, .shape = TW_TWO_WAY},
    {0},
};

const ProtobufCMessageDescriptor *tw_operation_request_type(const tw_operation *operation) {
    return protobuf_c_service_descriptor_get_method_by_name(&talweg__v1__planner__descriptor,
                                                            operation->rpc)
        ->input;
}

bool tw_operation_takes_file(const tw_operation *operation) {
    return operation->body && strcmp(operation->body, "data") == 0;
}
