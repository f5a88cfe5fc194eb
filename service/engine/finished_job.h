// A job that has succeeded, with the airspace round its plans. Exports and comparisons start here.
#pragma once

#include "service/engine/engine.h"
#include "service/engine/stopwatch.h"

// Landing sites this near to a plan become its rally points.
#define TW_RALLY_REACH_M 5000.0

// A track that starts further than this from its plan's departure is on another clock.
#define TW_SAME_CLOCK_S 3600.0

// Where a flown track goes, and how long it lasts. Zeroed, it stands for no track.
typedef struct {
    tw_bounds bounds;
    double duration_s;
} tw_track_extent;

// A track may leave the job's region, and begin earlier or end later.
void tw_region_add_track(tw_job_region *region, tw_track_extent track);

// What is asked of a job's plans, or of a flight's newest one.
typedef struct {
    const Talweg__V1__JobRequest *request;
    Talweg__V1__Job *job;
    const tw_job_context *context; // null unless the task needs the airspace; `now_s` is not used
    uint32_t revision;             // of a flight; 0 for a job
    bool is_escape;                // the plan is a way out of danger, and breaks rules on the way
    tw_track_extent track;
} tw_finished_job;

// The service runs a task while it holds the airspace open.
typedef struct {
    bool needs_airspace;
    bool (*run)(void *context, const tw_finished_job *finished, tw_error *error);
    void *context;
    tw_track_extent track;
} tw_plan_task;

// It must stay where it is once it is open.
typedef struct {
    const tw_finished_job *finished;
    tw_stopwatch stopwatch;
    tw_route_settings settings;
    tw_plan *plans; // the job's
    tw_arena *arena;
} tw_plan_review;

bool tw_plan_review_open(const tw_finished_job *finished, tw_arena *arena, tw_plan_review *review,
                         tw_error *error);

// One plan, with all other flights as its traffic. It too must stay where it is.
typedef struct {
    const tw_plan *plan;
    const Talweg__V1__FlightRequest *message; // null for a rendezvous leader, which has no stops
    tw_flight flight;
    tw_airspace airspace;
    tw_route_settings settings;
} tw_reviewed_plan;

bool tw_plan_review_take(const tw_plan_review *review, size_t index, tw_reviewed_plan *reviewed,
                         tw_error *error);

// The index of the plan for `vehicle_id`, which may be empty if the job has only one.
bool tw_find_one_plan(const Talweg__V1__Job *job, const char *vehicle_id, size_t *index,
                      tw_error *error);

// Replaces the job's plans with ones of at most `max_points` points. They are verified again
// against the airspace and each other, and refused as `too_many_waypoints` if more points are
// needed. A `vehicle_id` that is not empty leaves all other plans as they are.
bool tw_job_thin(const tw_finished_job *finished, const char *vehicle_id, size_t max_points,
                 tw_arena *arena, tw_error *error);
