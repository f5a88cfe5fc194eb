// The shape of a kind of job. Each has one file and a row in the table in engine.c.
#pragma once

#include "planners/route/route.h"
#include "service/engine/engine.h"

// One run of a valid request.
typedef struct {
    const Talweg__V1__JobRequest *request;
    const tw_job_context *context;
    // The airspace has the request's zones and flat terrain, and the monitor has its time limit.
    tw_route_settings settings;
    const tw_flight *flights; // one for each of the request's, from tw_job_flight
    size_t flight_count;
    tw_arena *arena;
    Talweg__V1__Job *job; // arrives as `succeeded`, with no plans
} tw_run;

typedef struct {
    uint32_t default_time_limit_ms;
    // Called after tw_request_validate, for what is the kind's own. Most call tw_flights_validate.
    bool (*validate)(const Talweg__V1__JobRequest *request, tw_error *error);
    // Sets the flight's planner, options and extra region. May be null. The job's region is that of
    // all its flights.
    bool (*prepare)(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena,
                    tw_flight *flight, tw_error *error);
    // Fills `run->job`. An error makes the job `failed`, unless it is TW_ERROR_UNAVAILABLE.
    bool (*run)(tw_run *run, tw_error *error);
} tw_job_kind;

extern const tw_job_kind tw_route_kind, tw_search_kind, tw_rendezvous_kind, tw_simulate_kind,
    tw_check_kind;

// Notes in the job whether the work was cut short, and makes it `no_route` unless TW_FOUND.
bool tw_run_conclude(tw_run *run, const tw_outcome *outcome, tw_error *error);

// Adds a copy of `text` to the job's warnings.
bool tw_run_warn(tw_run *run, const char *text, tw_error *error);

// Plans all of the run's flights, apart from each other, and concludes. If the job is still
// `succeeded`, it then has their plans and `*results` has one for each flight; else that is null.
bool tw_run_routes(tw_run *run, const tw_route_result **results, tw_error *error);
