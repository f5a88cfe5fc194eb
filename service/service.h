// The running service, and what all its operations share.
//
// An operation is `bool op(service, caller, request, arena, &response, error)`. It knows nothing of
// REST or gRPC, may be called from any thread and blocks only on the database. Its response lives
// in `arena` and may borrow from the request. When it refuses a request, nothing has changed.
#pragma once

#include "planners/base/arena.h"
#include "service/config.h"

typedef struct {
    const char *owner;      // whose jobs, flights and events it sees; empty without credentials
    const char *request_id; // for the logs; may be null
    bool may_use_permits;
} tw_caller;

// The parts are for the service layer alone.
typedef struct tw_service {
    tw_config config;
    struct tw_cluster *cluster; // null with an outside database
    struct tw_workers *cluster_keeper, *housekeeper;
    struct tw_pool *pool;
    struct tw_bus *bus;
    struct tw_terrain_cache *terrain;
    struct tw_zone_cache *zones;
    struct tw_forecast_cache *forecasts;
    struct tw_job_queue *jobs;
    struct tw_job_watches *watches;
    struct tw_flights *flights;
} tw_service;

// Starts the database if it is private, migrates it and starts the workers. Null on failure.
// The text in `config` must outlive the service.
tw_service *tw_service_start(const tw_config *config, tw_error *error);
// Takes no more jobs from the queue. Those that are running have `shutdown_s` from now to finish.
void tw_service_drain(tw_service *service);
// Waits for them, puts the rest back in the queue and frees everything.
// No operation may be running. Null is allowed.
void tw_service_stop(tw_service *service);

// Whether the database has answered lately. It never blocks.
bool tw_service_ready(const tw_service *service);
