#include "api/grpc/rpc.h"

#include <grpc/byte_buffer_reader.h>
#include <grpc/support/alloc.h>
#include <inttypes.h>
#include <math.h>
#include <microhttpd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/grpc/methods.h"
#include "api/problem.h"
#include "storage/system/clock.h"

enum {
    MAX_BATCH_OPS = 3,
    MAX_HEADERS = 5,
};

typedef struct {
    grpc_metadata items[MAX_HEADERS];
    size_t count;
} headers;

// What one batch sends. The core copies the headers when the batch starts.
typedef struct {
    grpc_op ops[MAX_BATCH_OPS];
    size_t count;
    headers leading, trailing;
} outgoing;

static void start(tw_rpc *rpc, tw_batch *batch, const grpc_op *ops, size_t count, double due_s) {
    bool started =
        tw_libgrpc.grpc_call_start_batch(rpc->call, ops, count, batch, NULL) == GRPC_CALL_OK;
    *batch = (tw_batch){rpc, started, due_s};
    if (!started) {
        tw_libgrpc.grpc_call_cancel_with_status(rpc->call, GRPC_STATUS_INTERNAL, "a batch failed",
                                                NULL);
    }
}

static void free_rpc(tw_rpc *rpc) {
    tw_libgrpc.grpc_byte_buffer_destroy(rpc->inbox);
    tw_libgrpc.grpc_byte_buffer_destroy(rpc->outbox);
    tw_libgrpc.grpc_call_details_destroy(&rpc->details);
    tw_libgrpc.grpc_metadata_array_destroy(&rpc->metadata);
    tw_libgrpc.gpr_free(rpc->path);
    free(rpc);
}

// The call may be gone afterwards.
static void advance(tw_rpc *rpc) {
    if (rpc->closing.pending && !rpc->finished) {
        rpc->method(rpc);
    }
    if (rpc->closing.pending || rpc->reading.pending || rpc->writing.pending || rpc->busy) {
        return;
    }
    // A stream is meant to end by being cancelled.
    if (rpc->cancelled && rpc->exchange.operation && !rpc->streaming &&
        !tw_exchange_failed(&rpc->exchange)) {
        tw_exchange_fail_cancelled(&rpc->exchange);
    }
    tw_exchange_record(&rpc->exchange, rpc->path, TW_METRIC_GRPC_OK);
    tw_exchange_free(&rpc->exchange);
    tw_libgrpc.grpc_call_unref(rpc->call);
    LIST_REMOVE(rpc, link);
    rpc->server->rpc_count--;
    free_rpc(rpc);
}

static void on_answered(void *context) {
    tw_rpc *rpc = context;
    rpc->busy = false;
    rpc->answered = true;
    advance(rpc);
}

static void on_woken(void *rpc) {
    advance(rpc);
}

static const tw_transport grpc_transport = {tw_method_decode, tw_method_encode, on_answered,
                                            on_woken};

// For tw_libgrpc.gpr_free, or null.
static char *copy_header(const tw_rpc *rpc, const char *name) {
    for (size_t i = 0; i < rpc->metadata.count; i++) {
        if (tw_libgrpc.grpc_slice_str_cmp(rpc->metadata.metadata[i].key, name) == 0) {
            return tw_libgrpc.grpc_slice_to_c_string(rpc->metadata.metadata[i].value);
        }
    }
    return NULL;
}

static void begin(tw_rpc *rpc) {
    tw_grpc *server = rpc->server;
    LIST_INSERT_HEAD(&server->rpcs, rpc, link);
    server->rpc_count++;
    rpc->path = tw_libgrpc.grpc_slice_to_c_string(rpc->details.method);
    char *request_id = copy_header(rpc, "x-request-id");
    char *authorization = copy_header(rpc, "authorization");
    char *peer = tw_libgrpc.grpc_call_get_peer(rpc->call); // a URI, such as "ipv6:%5B::1%5D:40000"
    MHD_http_unescape(peer);
    tw_exchange_init(&rpc->exchange, server->gateway, &grpc_transport, &server->tasks, request_id,
                     peer + strcspn(peer, ":") + (strchr(peer, ':') != NULL));
    rpc->read_due_s = tw_monotonic_s() + tw_exchange_patience_s(&rpc->exchange, 0);
    grpc_op closed = {.op = GRPC_OP_RECV_CLOSE_ON_SERVER,
                      .data.recv_close_on_server.cancelled = &rpc->cancelled};
    start(rpc, &rpc->closing, &closed, 1, INFINITY);
    if (!tw_method_find(rpc, authorization)) {
        tw_rpc_finish(rpc, NULL, &rpc->exchange.error);
    }
    tw_libgrpc.gpr_free(peer);
    tw_libgrpc.gpr_free(authorization);
    tw_libgrpc.gpr_free(request_id);
}

void tw_rpc_await(tw_grpc *server) {
    tw_rpc *rpc = calloc(1, sizeof *rpc);
    if (!rpc) {
        return;
    }
    rpc->server = server;
    rpc->accepting.rpc = rpc;
    tw_libgrpc.grpc_call_details_init(&rpc->details);
    tw_libgrpc.grpc_metadata_array_init(&rpc->metadata);
    tw_libgrpc.grpc_server_request_call(server->core, &rpc->call, &rpc->details, &rpc->metadata,
                                        server->completions, server->completions, &rpc->accepting);
    server->next = rpc;
}

void tw_rpc_complete(tw_batch *batch, bool succeeded) {
    tw_rpc *rpc = batch->rpc;
    batch->pending = false;
    if (batch == &rpc->accepting) {
        rpc->server->next = NULL;
        if (!succeeded) {
            free_rpc(rpc);
            return;
        }
        begin(rpc);
    } else if (batch == &rpc->reading && !rpc->inbox) {
        // A stream that was cut must not pass for one that is complete.
        rpc->input_ended = succeeded && !tw_libgrpc.grpc_call_failed_before_recv_message(rpc->call);
        if (!rpc->input_ended && !rpc->finished) {
            rpc->finished = true;
            tw_libgrpc.grpc_call_cancel(rpc->call, NULL);
        }
    } else if (batch == &rpc->writing) {
        tw_libgrpc.grpc_byte_buffer_destroy(rpc->outbox);
        rpc->outbox = NULL;
    } else if (batch == &rpc->closing && rpc->busy) {
        tw_exchange_abandon(&rpc->exchange);
    }
    advance(rpc);
}

static bool is_late(const tw_batch *batch, double now_s) {
    return batch->pending && batch->due_s <= now_s;
}

void tw_rpc_sweep(tw_rpc *rpc, double now_s) {
    if (is_late(&rpc->reading, now_s) || is_late(&rpc->writing, now_s)) {
        rpc->finished = true;
        tw_libgrpc.grpc_call_cancel_with_status(rpc->call, GRPC_STATUS_DEADLINE_EXCEEDED,
                                                "the client is too slow (--client-timeout-s)",
                                                NULL);
    }
    advance(rpc);
}

bool tw_rpc_receive(tw_rpc *rpc, grpc_slice *message) {
    if (rpc->reading.pending || rpc->input_ended || rpc->finished) {
        return false;
    }
    grpc_byte_buffer_reader reader;
    if (!rpc->inbox || !tw_libgrpc.grpc_byte_buffer_reader_init(&reader, rpc->inbox)) {
        grpc_op op = {.op = GRPC_OP_RECV_MESSAGE, .data.recv_message.recv_message = &rpc->inbox};
        start(rpc, &rpc->reading, &op, 1, rpc->read_due_s);
        return false;
    }
    *message = tw_libgrpc.grpc_byte_buffer_reader_readall(&reader);
    tw_libgrpc.grpc_byte_buffer_reader_destroy(&reader);
    tw_libgrpc.grpc_byte_buffer_destroy(rpc->inbox);
    rpc->inbox = NULL;
    return true;
}

void tw_rpc_run(tw_rpc *rpc) {
    rpc->busy = true;
    tw_exchange_start(&rpc->exchange);
}

// A header's value must be printable ASCII, and a field's name is the client's own text.
static void add_header(headers *list, const char *name, const char *value) {
    grpc_slice copy = tw_libgrpc.grpc_slice_from_copied_string(value);
    for (uint8_t *each = GRPC_SLICE_START_PTR(copy); each < GRPC_SLICE_END_PTR(copy); each++) {
        *each = *each < ' ' || *each > '~' ? '?' : *each;
    }
    list->items[list->count++] =
        (grpc_metadata){.key = tw_libgrpc.grpc_slice_from_static_string(name), .value = copy};
}

static void release_headers(headers *list) {
    for (size_t i = 0; i < list->count; i++) {
        tw_libgrpc.grpc_slice_unref(list->items[i].value);
    }
}

static void add_leading_headers(tw_rpc *rpc, outgoing *out) {
    add_header(&out->leading, "x-request-id", rpc->exchange.request_id);
    if (rpc->streaming) {
        char after[sizeof "18446744073709551615"];
        snprintf(after, sizeof after, "%" PRIu64,
                 tw_subscription_start(rpc->exchange.subscription));
        add_header(&out->leading, "talweg-after", after);
    }
    out->ops[out->count++] = (grpc_op){
        .op = GRPC_OP_SEND_INITIAL_METADATA,
        .data.send_initial_metadata = {.count = out->leading.count, .metadata = out->leading.items},
    };
    rpc->headers_sent = true;
}

static void start_writing(tw_rpc *rpc, outgoing *out, grpc_slice *parts, size_t count) {
    size_t size = 0;
    if (!rpc->headers_sent) {
        add_leading_headers(rpc, out);
    }
    if (count) {
        rpc->outbox = tw_libgrpc.grpc_raw_byte_buffer_create(parts, count);
        size = tw_libgrpc.grpc_byte_buffer_length(rpc->outbox);
        out->ops[out->count++] =
            (grpc_op){.op = GRPC_OP_SEND_MESSAGE, .data.send_message.send_message = rpc->outbox};
    }
    start(rpc, &rpc->writing, out->ops, out->count,
          tw_monotonic_s() + tw_exchange_patience_s(&rpc->exchange, size));
    for (size_t i = 0; i < count; i++) {
        tw_libgrpc.grpc_slice_unref(parts[i]);
    }
    release_headers(&out->leading);
    release_headers(&out->trailing);
}

void tw_rpc_send(tw_rpc *rpc, grpc_slice *parts, size_t count) {
    start_writing(rpc, &(outgoing){0}, parts, count);
}

void tw_rpc_send_message(tw_rpc *rpc, const ProtobufCMessage *message) {
    grpc_slice packed = tw_libgrpc.grpc_slice_malloc(protobuf_c_message_get_packed_size(message));
    protobuf_c_message_pack(message, GRPC_SLICE_START_PTR(packed));
    tw_rpc_send(rpc, &packed, 1);
}

static void add_problem(headers *trailing, const tw_problem_details *problem,
                        const tw_error *error) {
    add_header(trailing, "talweg-code", error->code);
    if (problem->field[0]) {
        add_header(trailing, "talweg-field", problem->field);
    }
    if (tw_is_transient(error)) {
        add_header(trailing, "retry-after", TW_RETRY_AFTER_S);
        add_header(trailing, "grpc-retry-pushback-ms", TW_RETRY_AFTER_S "000");
    }
}

void tw_rpc_finish(tw_rpc *rpc, const ProtobufCBinaryData *last, const tw_error *error) {
    rpc->finished = true;
    outgoing out = {0};
    tw_problem_details problem = {0};
    grpc_status_code status = error ? tw_grpc_status(error) : GRPC_STATUS_OK;
    if (error) {
        tw_problem_details_init(&problem, error, rpc->exchange.request_id);
    }
    // The status cannot overtake a message that the client is not reading.
    if (rpc->writing.pending) {
        tw_libgrpc.grpc_call_cancel_with_status(rpc->call, status, problem.detail, NULL);
        return;
    }
    if (error) {
        add_problem(&out.trailing, &problem, error);
    }
    grpc_slice detail = tw_libgrpc.grpc_slice_from_copied_string(problem.detail);
    out.ops[out.count++] = (grpc_op){
        .op = GRPC_OP_SEND_STATUS_FROM_SERVER,
        .data.send_status_from_server = {out.trailing.count, out.trailing.items, status, &detail},
    };
    grpc_slice message =
        last ? tw_libgrpc.grpc_slice_from_copied_buffer((char *)last->data, last->len)
             : tw_libgrpc.grpc_empty_slice();
    start_writing(rpc, &out, &message, last != NULL);
    tw_libgrpc.grpc_slice_unref(detail);
}
