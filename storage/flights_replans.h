// The flights that must be looked at again. A trigger is stored in the transaction that causes it,
// and stays until a replan that began after it has finished.
#pragma once

#include "storage/airspace.h"
#include "storage/flights.h"

#define TW_REPLANS_CHANNEL "talweg_replans"

typedef struct {
    const char *flight_id;
    int64_t generation;
    int64_t holder; // this claim's token, without which the lease cannot be touched
    bool urgent;    // the course may have become unsafe
    bool pressing;  // and the flight is in the air, or about to be
    Talweg__V1__Cause cause;
    bool has_freed;
    tw_bounds freed; // holds the zones that have gone
    double due_s;
    unsigned attempts; // this claim, and those before it whose workers were lost
} tw_replan;

// A reason to look at a flight again. A retry is not urgent, and any other cause is.
typedef struct {
    const char *flight_id;
    Talweg__V1__CauseKind cause;
    double due_s;    // not before this time
    double danger_s; // when its course becomes unsafe
} tw_trigger;

typedef struct {
    tw_trigger *items;
    size_t count, capacity;
} tw_triggers;

// Flights that have ended are passed over.
bool tw_replans_queue(tw_db *db, const tw_triggers *triggers, tw_arena *arena, tw_error *error);
// Queues the flights that a zone or tile now lies near, and those that one may have hindered.
bool tw_replans_queue_changes(tw_db *db, const tw_airspace_changes *changes, tw_arena *arena,
                              tw_error *error);
// Queues the flights that pass through a forecast that came or went, and those near it that have no
// route.
bool tw_replans_queue_forecast(tw_db *db, const char *id, tw_bounds bounds, tw_range span_s,
                               tw_error *error);

// Leases the replan whose danger is nearest, pressing ones first. If there is none, `flight_id` is
// null.
bool tw_replans_claim(tw_db *db, bool pressing_only, double lease_s, tw_arena *arena,
                      tw_replan *replan, tw_error *error);

typedef struct {
    bool held;            // the lease has not gone to another worker
    bool superseded;      // the flight has been triggered again since the claim
    bool others_pressing; // a pressing replan is waiting for a worker
} tw_renewal;

bool tw_replans_renew(tw_db *db, const tw_replan *replan, double lease_s, tw_renewal *renewal,
                      tw_error *error);
// Gives the lease back, and leaves the replan due.
bool tw_replans_release(tw_db *db, const tw_replan *replan, tw_error *error);
// Removes the replan, or turns it into a retry at `retry_s` unless that is NaN. One that has been
// superseded stays due. If the lease is no longer `held`, nothing changes.
bool tw_replans_finish(tw_db *db, const tw_replan *replan, double retry_s, bool *held,
                       tw_error *error);
