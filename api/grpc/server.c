#include "api/grpc/server.h"

#include <grpc/grpc_security.h>
#include <grpc/support/log.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "api/grpc/accept.h"
#include "api/grpc/rpc.h"
#include "service/log.h"
#include "storage/system/clock.h"

enum {
    MAX_METADATA_BYTES = 32 * 1024,
    MIN_PING_INTERVAL_MS = 5000,
    IDLE_CONNECTION_MS = 300000,
    // The core buffers a message whole before it checks the size. Past a quota of memory, made of
    // these parts, it cancels calls.
    QUOTA_BASE_MIB = 32,
    QUOTA_MESSAGES = 8,
    QUOTA_CONNECTION_BYTES = 32 * 1024,
};

// The core has no call that only wakes its thread, but an empty batch completes at once. Every
// task in the task queue is of a call that is alive.
static void ring(void *context, const tw_task *task) {
    tw_grpc *server = context;
    tw_libgrpc.grpc_call_start_batch(((tw_rpc *)task->context)->call, NULL, 0, &server->tasks,
                                     NULL);
}

static grpc_event next_event(tw_grpc *server, double until_s) {
    int64_t wait_ms = (int64_t)ceil(fmax(0, until_s - tw_monotonic_s()) * 1000);
    return tw_libgrpc.grpc_completion_queue_next(
        server->completions, tw_libgrpc.gpr_time_from_millis(wait_ms, GPR_TIMESPAN), NULL);
}

static void sweep(tw_grpc *server, double now_s) {
    for (tw_rpc *each = LIST_FIRST(&server->rpcs), *next; each; each = next) {
        next = LIST_NEXT(each, link);
        tw_rpc_sweep(each, now_s);
    }
}

static void *serve(void *argument) {
    tw_grpc *server = argument;
    pthread_setname_np(pthread_self(), "grpc");
    double sweep_s = 0, deadline_s = INFINITY;
    for (bool shut = false; !shut || server->next || server->rpc_count > 0;) {
        if (!server->next && !server->closed) {
            tw_rpc_await(server);
        }
        grpc_event event = next_event(server, sweep_s);
        if (event.type == GRPC_OP_COMPLETE && event.tag == server) {
            shut = true;
        } else if (event.type == GRPC_OP_COMPLETE && event.tag != &server->tasks) {
            tw_rpc_complete(event.tag, event.success);
        }
        while (tw_queue_run_one(&server->tasks)) {
        }
        double now_s = tw_monotonic_s();
        if (server->gateway->stopping && isinf(deadline_s)) {
            deadline_s = now_s + TW_DRAIN_S;
            sweep_s = now_s;
        }
        if (now_s >= sweep_s) {
            sweep(server, now_s);
            sweep_s = now_s + TW_SWEEP_S;
        }
        // This also drops idle connections, which the core would wait for.
        if (!shut && server->closed && (server->rpc_count == 0 || now_s >= deadline_s)) {
            tw_libgrpc.grpc_server_cancel_all_calls(server->core);
        }
    }
    return NULL;
}

static void log_core_message(gpr_log_func_args *entry) {
    tw_log(TW_LOG_WARN, "grpc_core", TW_LOG_TEXT("error", entry->message));
}

static grpc_arg integer_arg(const char *key, size_t value) {
    return (grpc_arg){
        GRPC_ARG_INTEGER, (char *)key, {.integer = (int)fmin((double)value, INT_MAX)}};
}

static grpc_server *create_core(const tw_api_config *config) {
    size_t timeout_ms = (size_t)config->client_timeout_s * 1000;
    size_t message_bytes = config->max_body_mib * TW_MIB;
    grpc_resource_quota *quota = tw_libgrpc.grpc_resource_quota_create("talweg");
    tw_libgrpc.grpc_resource_quota_resize(
        quota, QUOTA_BASE_MIB * TW_MIB + QUOTA_MESSAGES * message_bytes +
                   (size_t)QUOTA_CONNECTION_BYTES * config->max_connections);
    grpc_arg items[] = {
        // Otherwise a second server on the same port would start, and take half the calls.
        integer_arg(GRPC_ARG_ALLOW_REUSEPORT, 0),
        integer_arg(GRPC_ARG_MAX_RECEIVE_MESSAGE_LENGTH, message_bytes),
        integer_arg(GRPC_ARG_MAX_METADATA_SIZE, MAX_METADATA_BYTES),
        // The core would inflate a compressed message without any limit.
        integer_arg(GRPC_COMPRESSION_CHANNEL_ENABLED_ALGORITHMS_BITSET, 1 << GRPC_COMPRESS_NONE),
        integer_arg(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, timeout_ms),
        integer_arg(GRPC_ARG_MAX_CONNECTION_IDLE_MS, IDLE_CONNECTION_MS),
        // A proxy closes a stream on which the server has been silent, by default after 60 s.
        integer_arg(GRPC_ARG_KEEPALIVE_TIME_MS, (size_t)config->heartbeat_s * 1000),
        integer_arg(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1),
        integer_arg(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0),
        integer_arg(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, MIN_PING_INTERVAL_MS),
        integer_arg(GRPC_ARG_ENABLE_CHANNELZ, 0),
        {GRPC_ARG_POINTER,
         GRPC_ARG_RESOURCE_QUOTA,
         {.pointer = {quota, tw_libgrpc.grpc_resource_quota_arg_vtable()}}},
    };
    grpc_channel_args args = {sizeof items / sizeof *items, items};
    grpc_server *core = tw_libgrpc.grpc_server_create(&args, NULL);
    tw_libgrpc.grpc_resource_quota_unref(quota);
    return core;
}

// The core takes nothing older than TLS 1.2.
static unsigned listen_on(tw_grpc *server, const char *address) {
    const tw_gateway *gateway = server->gateway;
    grpc_ssl_pem_key_cert_pair pair = {gateway->tls_key, gateway->tls_cert};
    grpc_server_credentials *credentials =
        gateway->tls_cert ? tw_libgrpc.grpc_ssl_server_credentials_create(NULL, &pair, 1, 0, NULL)
                          : tw_libgrpc.grpc_insecure_server_credentials_create();
    int port = tw_libgrpc.grpc_server_add_http2_port(server->core, address, credentials);
    tw_libgrpc.grpc_server_credentials_release(credentials);
    return port > 0 ? (unsigned)port : 0;
}

static void close_core(tw_grpc *server) {
    tw_libgrpc.grpc_server_shutdown_and_notify(server->core, server->completions, server);
    server->closed = true;
}

static void free_server(tw_grpc *server) {
    tw_libgrpc.grpc_server_destroy(server->core);
    tw_libgrpc.grpc_completion_queue_shutdown(server->completions);
    while (next_event(server, 0).type != GRPC_QUEUE_SHUTDOWN) {
    }
    tw_libgrpc.grpc_completion_queue_destroy(server->completions);
    free(server);
    tw_libgrpc.grpc_shutdown_blocking();
}

bool tw_grpc_start(tw_gateway *gateway, const tw_address *address, tw_grpc **started,
                   unsigned *port, tw_error *error) {
    if (!tw_libgrpc_open(error)) {
        return false;
    }
    tw_grpc *server = calloc(1, sizeof *server);
    if (!server) {
        return tw_no_memory(error);
    }
    tw_libgrpc.gpr_set_log_function(log_core_message);
    tw_libgrpc.grpc_init();
    server->gateway = gateway;
    server->core = create_core(&gateway->config);
    server->completions = tw_libgrpc.grpc_completion_queue_create_for_next(NULL);
    tw_queue_init(&server->tasks, ring, server);
    tw_libgrpc.grpc_server_register_completion_queue(server->core, server->completions, NULL);
    tw_address_text text = tw_address_format(address);
    *port = listen_on(server, text.text);
    if (*port == 0) {
        free_server(server);
        return tw_fail(error, TW_ERROR_UNAVAILABLE, "cannot_listen", NULL,
                       "cannot listen for gRPC on %s: is the port in use?", text.text);
    }
    tw_accept_limit(*port, gateway->max_descriptors);
    tw_libgrpc.grpc_server_start(server->core);
    if (pthread_create(&server->thread, NULL, serve, server) != 0) {
        close_core(server);
        serve(server);
        free_server(server);
        return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "cannot start the gRPC thread");
    }
    *started = server;
    return true;
}

void tw_grpc_stop(tw_grpc *server) {
    if (server) {
        close_core(server);
        pthread_join(server->thread, NULL);
        free_server(server);
    }
}
