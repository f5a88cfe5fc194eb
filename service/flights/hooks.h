// Where the rest of the service meets committed flights.
#pragma once

#include "service/engine/engine.h"
#include "service/service.h"
#include "storage/airspace.h"

// Sets `service->flights` and subscribes to the bus, which must not have started.
bool tw_flights_start(tw_service *service, tw_error *error);
// After the bus has stopped. Harmless if tw_flights_start failed or was never called.
void tw_flights_stop(tw_service *service);

// Queues a replan for each flight that the changes can affect. Call it in their transaction, under
// tw_airspace_lock.
bool tw_flights_airspace_changed(tw_db *db, const tw_airspace_changes *changes, tw_arena *arena,
                                 tw_error *error);

// A job's traffic once more, with room to react round the aircraft that report.
typedef struct {
    double seconds;            // set by the caller
    const tw_traffic *traffic; // as many as the job's context has; null if no room is called for
} tw_job_room;

// Gives a job the traffic that it must keep clear of, and its leader, for which it widens `region`.
// With `displace`, the owner's flights that all of the job's flights outrank are left out. `room`
// may be null.
bool tw_flights_job_context(tw_db *db, const char *owner, const Talweg__V1__JobRequest *request,
                            bool displace, tw_job_region *region, tw_arena *arena,
                            tw_job_context *context, tw_job_room *room, tw_error *error);

// If the plans of `*job`, which took `taken_s` to make, lack the room, this runs the job again for
// a short while, and replaces `*job` if that finds plans which have it and are not much longer.
// If the while is too short to tell, the job says `time_limited`.
void tw_flights_leave_room(const Talweg__V1__JobRequest *request, const tw_job_context *context,
                           const tw_job_room *room, double taken_s, tw_arena *arena,
                           Talweg__V1__Job **job);

// The traffic that a finished job's plans must still keep clear of: all but its own flights, and
// its leader.
bool tw_flights_job_traffic(tw_db *db, const char *owner, const char *job_id,
                            const Talweg__V1__JobRequest *request, const tw_job_region *region,
                            tw_arena *arena, tw_airspace *airspace, tw_error *error);

typedef struct tw_pending_commit tw_pending_commit;

// Stores the plans of a succeeded job as flights, sets their `flight_id` and adds any warnings.
// `db` must be in no transaction. On success it is in one, which the caller finishes the job in
// before tw_flights_publish. `verified_at` is the airspace that the plans have passed the verifier
// in, or null. TW_ERROR_CONFLICT means that they no longer fit, and that planning again, without
// `displace`, may help.
bool tw_flights_commit_job(tw_service *service, tw_db *db, const char *owner, const char *job_id,
                           const Talweg__V1__JobRequest *request, Talweg__V1__Job *job,
                           const tw_airspace_version *verified_at, tw_arena *arena,
                           tw_pending_commit **pending, tw_error *error);
// Adds the events and commits. It can still fail with TW_ERROR_CONFLICT.
bool tw_flights_publish(tw_pending_commit *commit, tw_error *error);
