// Operations on committed flights. A caller reaches only its own; any other id is
// TW_ERROR_NOT_FOUND.
#pragma once

#include "service/engine/finished_job.h"
#include "service/service.h"
#include "talweg/v1/flight.pb-c.h"
#include "talweg/v1/job.pb-c.h"

// Commits all of a job's plans or none. TW_ERROR_CONFLICT if one is no longer safe, or if the job
// is committed already.
bool tw_commit_flights(tw_service *service, const tw_caller *caller,
                       const Talweg__V1__CommitFlightsRequest *request, tw_arena *arena,
                       Talweg__V1__FlightList **response, tw_error *error);

bool tw_get_flight(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__GetFlightRequest *request, tw_arena *arena,
                   Talweg__V1__Flight **response, tw_error *error);
// A page of either list may hold fewer than `limit` when its plans are large.
bool tw_list_flights(tw_service *service, const tw_caller *caller,
                     const Talweg__V1__ListFlightsRequest *request, tw_arena *arena,
                     Talweg__V1__FlightList **response, tw_error *error);
bool tw_list_revisions(tw_service *service, const tw_caller *caller,
                       const Talweg__V1__ListRevisionsRequest *request, tw_arena *arena,
                       Talweg__V1__RevisionList **response, tw_error *error);
bool tw_list_aircraft(tw_service *service, const tw_caller *caller,
                      const Talweg__V1__ListAircraftRequest *request, tw_arena *arena,
                      Talweg__V1__AircraftList **response, tw_error *error);

// A flight that has already ended is answered as it is.
bool tw_cancel_flight(tw_service *service, const tw_caller *caller,
                      const Talweg__V1__CancelFlightRequest *request, tw_arena *arena,
                      Talweg__V1__Flight **response, tw_error *error);

// Errors name fields from the Telemetry down. A flight that has ended still holds airspace while
// its aircraft reports from the air.
bool tw_report_telemetry(tw_service *service, const tw_caller *caller,
                         const Talweg__V1__ReportTelemetryRequest *request, tw_arena *arena,
                         Talweg__V1__TelemetryReceipt **response, tw_error *error);
bool tw_report_telemetry_batch(tw_service *service, const tw_caller *caller,
                               const Talweg__V1__ReportTelemetryBatchRequest *request,
                               tw_arena *arena, Talweg__V1__TelemetryResultList **response,
                               tw_error *error);

// TW_ERROR_CONFLICT, with the code `no_route`, if there is no way to the new stops.
bool tw_divert_flight(tw_service *service, const tw_caller *caller,
                      const Talweg__V1__DivertFlightRequest *request, tw_arena *arena,
                      Talweg__V1__Flight **response, tw_error *error);

// Runs a task on the flight's newest plan, dressed as a job with a request that fits it.
bool tw_run_on_flight_plan(tw_service *service, const tw_caller *caller, const char *id,
                           const tw_plan_task *task, tw_arena *arena, tw_error *error);

// `*warning` is null unless a flight of the job, or that of the vehicle if one is named, has been
// replanned or called off. It holds no text of a user's.
bool tw_warn_of_moved_flights(tw_service *service, const char *job_id, const char *vehicle_id,
                              tw_arena *arena, char **warning, tw_error *error);
