// Runs a job request through the library. Workers and `talweg plan` share it; it has no database.
#pragma once

#include "planners/route/route.h"
#include "talweg/v1/job.pb-c.h"

// Refuses a request that is malformed or past a limit, naming the field. A request from outside
// goes through tw_profiles_apply first.
bool tw_job_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// Flight `index` of a valid request, with the planner that the job's kind and options give it.
bool tw_job_flight(const Talweg__V1__JobRequest *request, size_t index, double now_s,
                   tw_arena *arena, tw_flight *flight, tw_error *error);

// Where and when a job may fly, in Unix seconds.
typedef struct {
    tw_bounds bounds;
    double from_s, until_s;
} tw_job_region;

// For a valid request. `now_s` stands for an absent `depart_at`.
bool tw_job_find_region(const Talweg__V1__JobRequest *request, double now_s, tw_job_region *region,
                        tw_error *error);

// The narrowest bounds that hold both.
tw_bounds tw_bounds_union(tw_bounds a, tw_bounds b);

// What the job runs against, beyond its own request.
typedef struct {
    // Complete within the job's region. The request's `zones` are added to it, its
    // `flat_terrain_m` replaces the terrain, and its `wind` the forecasts.
    tw_airspace airspace;
    double now_s;
    const tw_plan *leader; // the committed flight that `leader.flight_id` names
    // Cancellation and progress; may be null. The engine adds the request's time limit, and spare
    // cores unless the monitor has its own `run_all`.
    const tw_monitor *monitor;
} tw_job_context;

// The airspace, rules, seed and effort that a valid request runs with, and the context's monitor.
bool tw_job_settings(const Talweg__V1__JobRequest *request, const tw_job_context *context,
                     tw_arena *arena, tw_route_settings *settings, tw_error *error);

// The same for a flight that has left its request's region or times, as a replan may.
bool tw_job_settings_within(const Talweg__V1__JobRequest *request, const tw_job_context *context,
                            const tw_job_region *region, tw_arena *arena,
                            tw_route_settings *settings, tw_error *error);

// Runs a valid request. `*job`, in `arena`, has all that the run decides: `succeeded`, `no_route`
// or `failed`, with plans or a reason. False means no verdict on the request was reached, as when
// terrain could not be loaded, and the job may be tried again.
bool tw_job_run(const Talweg__V1__JobRequest *request, const tw_job_context *context,
                tw_arena *arena, Talweg__V1__Job **job, tw_error *error);
