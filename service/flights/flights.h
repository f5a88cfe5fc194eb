// Operations on committed flights. A caller reaches only its own; any other id is
// TW_ERROR_NOT_FOUND.
#pragma once

#include "service/service.h"
#include "talweg/v1/flight.pb-c.h"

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

// A flight that has already ended is answered as it is.
bool tw_cancel_flight(tw_service *service, const tw_caller *caller,
                      const Talweg__V1__CancelFlightRequest *request, tw_arena *arena,
                      Talweg__V1__Flight **response, tw_error *error);

// Errors name fields from the Telemetry down. A report on a flight that has ended changes nothing,
// and its receipt gives the state.
bool tw_report_telemetry(tw_service *service, const tw_caller *caller,
                         const Talweg__V1__ReportTelemetryRequest *request, tw_arena *arena,
                         Talweg__V1__TelemetryReceipt **response, tw_error *error);
