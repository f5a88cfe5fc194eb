// One request on its way through an operation, whichever transport brought it.
//
// It belongs to the transport's thread, except from tw_exchange_start until `answered`: meanwhile
// that thread may only abandon it or use its stream.
#pragma once

#include "api/address.h"
#include "api/gateway.h"
#include "api/operations.h"
#include "service/flights/events.h"
#include "service/jobs/watch.h"
#include "service/metrics.h"

enum {
    TW_MAX_WAIT_S = 300,
    TW_MAX_REQUEST_ID_BYTES = 64,
    TW_MIN_CLIENT_BYTES_PER_S = 16 * 1024,
};

typedef struct {
    // On a lane. Makes `request` from the body, or fills `error`.
    bool (*decode)(tw_exchange *exchange);
    // On a lane. Makes the reply from `response`, or from `error` if the exchange has failed. It is
    // called again if it fails itself.
    bool (*encode)(tw_exchange *exchange);
    // These two run from the task queue, and get the exchange.
    void (*answered)(void *exchange);
    void (*woken)(void *exchange); // the subscription has news
} tw_transport;

struct tw_exchange {
    tw_gateway *gateway;
    const tw_transport *transport;
    tw_queue *tasks;
    const tw_operation *operation;

    char request_id[TW_MAX_REQUEST_ID_BYTES + 1];
    tw_authority peer;
    char *authorization;
    tw_identity identity;
    tw_caller caller;

    tw_arena arena;
    struct {
        uint8_t *data;
        size_t size, capacity;
    } body;
    size_t held_bytes; // its part of the gateway's
    void *request, *response;
    bool created; // the response is a new resource
    tw_error error;
    tw_subscription *subscription;

    double started_s, checked_s;
    atomic_bool abandoned;
    tw_task work, answered, woken;

    struct {
        double for_s; // set by an operation whose response is a job
        double until_s;
        tw_job_watch watch;
        bool listed, over; // under the gateway's waits_lock
        LIST_ENTRY(tw_exchange) link;
    } wait;
};

// `exchange` is zeroed. `request_id` is the client's, and is replaced if it is null or unfit for
// logs and headers. `peer` is its "HOST:PORT".
void tw_exchange_init(tw_exchange *exchange, tw_gateway *gateway, const tw_transport *transport,
                      tw_queue *tasks, const char *request_id, const char *peer);
// Frees the request, the response and the reply, ready for a stream's next message.
void tw_exchange_reset(tw_exchange *exchange);
void tw_exchange_free(tw_exchange *exchange);

static inline bool tw_exchange_failed(const tw_exchange *exchange) {
    return exchange->error.kind != TW_ERROR_NONE;
}

// These fill the exchange's own `error`. The first checks the credential, which may be null,
// against the operation's scopes, and that the service is ready; both count against the rate.
bool tw_exchange_admit(tw_exchange *exchange, const char *authorization);
bool tw_exchange_count(tw_exchange *exchange);
// Refuses a body of this size that is past the operation's limit.
bool tw_exchange_expect(tw_exchange *exchange, uint64_t size);
// Adds to the body.
bool tw_exchange_receive(tw_exchange *exchange, const void *data, size_t size);

// Lends the body to the request's `data` field.
void tw_exchange_bind_file(tw_exchange *exchange);

// Whether a stream may go on: the server is not stopping, and the credential, which is checked
// every few seconds, still holds.
bool tw_exchange_may_continue(tw_exchange *exchange, tw_error *error);
// How long a client may take to send or read so many bytes.
double tw_exchange_patience_s(const tw_exchange *exchange, size_t size);

// Decodes, runs the operation, waits for its job if asked to, encodes and posts `answered`.
void tw_exchange_start(tw_exchange *exchange);
// The client has gone: work that has not begun is skipped, and a wait ends.
void tw_exchange_abandon(tw_exchange *exchange);
// Fails it for that reason.
void tw_exchange_fail_cancelled(tw_exchange *exchange);
// Ends the waits that are due by then.
void tw_exchange_end_waits(tw_gateway *gateway, double now_s);

// Opens the event stream, from an operation.
bool tw_exchange_subscribe(tw_exchange *exchange, const Talweg__V1__WatchEventsRequest *request);

// Counts and logs a request that is over. `ok` is the transport's first metric of three.
void tw_exchange_record(const tw_exchange *exchange, const char *what, tw_metric ok);
