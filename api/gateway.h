// What the REST and gRPC servers share. Each has one thread for its sockets, which never waits for
// the database: operations run on the lanes here.
#pragma once

#include <stdatomic.h>

#include "api/access/access.h"
#include "api/queue.h"
#include "service/service.h"
#include "service/workers.h"

#define TW_SWEEP_S 0.5 // how often a server looks for clients that are late or gone
#define TW_DRAIN_S 5.0 // how long a stopping server goes on sending answers

typedef struct {
    tw_queue queue;
    tw_workers *workers;
} tw_lane;

typedef struct {
    tw_api_config config;
    const char *console_policy, *console_settings; // with its defaults filled in
    int max_descriptors; // with so many open, gRPC takes no more connections
    tw_service *service;
    tw_access *access;
    const char *tls_cert, *tls_key; // PEM, or null without TLS
    tw_arena arena;

    tw_lane quick; // database calls
    tw_lane slow;  // files and large bodies, which must not hold up the rest
    tw_workers *timer;

    pthread_mutex_t waits_lock;
    LIST_HEAD(, tw_exchange) waits; // for a job to finish

    atomic_size_t held_bytes; // large bodies on their way in or out
    atomic_bool stopping;
} tw_gateway;

// On failure it must still be closed.
bool tw_gateway_open(tw_gateway *gateway, const tw_api_config *config, tw_service *service,
                     tw_error *error);
// False while it is stopping or the database is away. It never blocks.
bool tw_gateway_ready(const tw_gateway *gateway, tw_error *error);
// Refuses new requests and answers those that wait.
void tw_gateway_drain(tw_gateway *gateway);
// No exchange may be left.
void tw_gateway_close(tw_gateway *gateway);

#define tw_shutting_down(error)                                                                    \
    tw_fail(error, TW_ERROR_UNAVAILABLE, "shutting_down", 0, "the server is shutting down")
