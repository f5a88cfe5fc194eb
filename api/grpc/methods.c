#include "api/grpc/methods.h"

#include <string.h>

#include "api/fields.h"
#include "api/grpc/wire.h"
#include "api/problem.h"

enum {
    SMALL_MESSAGE_BYTES = 4096,
    FIRST_PIECE_EXTRA_BYTES = 1 << 20,
};

static void fail(tw_rpc *rpc) {
    tw_rpc_finish(rpc, NULL, &rpc->exchange.error);
}

void tw_method_require_request(tw_rpc *rpc) {
    if (rpc->input_ended && !rpc->finished) {
        (void)tw_invalid(&rpc->exchange.error, NULL, "the call has no request message");
        fail(rpc);
    }
}

void *tw_method_receive_small(tw_rpc *rpc, const ProtobufCMessageDescriptor *type) {
    tw_exchange *exchange = &rpc->exchange;
    grpc_slice bytes;
    if (!tw_rpc_receive(rpc, &bytes)) {
        return NULL;
    }
    tw_exchange_reset(exchange);
    size_t size = GRPC_SLICE_LENGTH(bytes);
    void *message =
        size <= SMALL_MESSAGE_BYTES
            ? tw_message_unpack(&exchange->arena, type, GRPC_SLICE_START_PTR(bytes), size)
            : NULL;
    tw_libgrpc.grpc_slice_unref(bytes);
    if (!message) {
        (void)tw_invalid(&exchange->error, NULL, "expected a %s of at most %d bytes",
                         type->short_name, SMALL_MESSAGE_BYTES);
        fail(rpc);
    }
    return message;
}

void tw_method_run_next(tw_rpc *rpc) {
    grpc_slice bytes;
    if (!tw_rpc_receive(rpc, &bytes)) {
        return;
    }
    if (tw_exchange_receive(&rpc->exchange, GRPC_SLICE_START_PTR(bytes),
                            GRPC_SLICE_LENGTH(bytes))) {
        tw_rpc_run(rpc);
    } else {
        fail(rpc);
    }
    tw_libgrpc.grpc_slice_unref(bytes);
}

bool tw_method_decode(tw_exchange *exchange) {
    if (exchange->operation->shape == TW_UPLOAD) {
        tw_exchange_bind_file(exchange);
        return true;
    }
    exchange->request =
        tw_wire_read(&exchange->arena, tw_operation_request_type(exchange->operation),
                     exchange->body.data, exchange->body.size, &exchange->error);
    return exchange->request != NULL;
}

static bool pack_reply(tw_rpc *rpc, const ProtobufCMessage *message) {
    rpc->reply.data = tw_message_pack(&rpc->exchange.arena, message, &rpc->reply.len);
    return rpc->reply.data || tw_no_memory(&rpc->exchange.error);
}

// A refused report is answered within the stream, since it concerns one flight of many.
static bool pack_update(tw_rpc *rpc) {
    const tw_exchange *exchange = &rpc->exchange;
    const Talweg__V1__TrackFlightsRequest *request = exchange->request;
    if (!exchange->subscription || !request) {
        return true;
    }
    Talweg__V1__FlightUpdate update = TALWEG__V1__FLIGHT_UPDATE__INIT;
    tw_problem_details problem;
    if (tw_exchange_failed(exchange)) {
        tw_problem_details_init(&problem, &exchange->error, exchange->request_id);
        update.update_case = TALWEG__V1__FLIGHT_UPDATE__UPDATE_PROBLEM;
        update.problem = &problem.message;
    } else if (exchange->response) {
        update.update_case = TALWEG__V1__FLIGHT_UPDATE__UPDATE_RECEIPT;
        update.receipt = exchange->response;
    } else {
        return true;
    }
    update.flight_id = request->report ? request->report->id : "";
    return pack_reply(rpc, &update.base);
}

bool tw_method_encode(tw_exchange *exchange) {
    tw_rpc *rpc = (tw_rpc *)exchange;
    rpc->reply = (ProtobufCBinaryData){0};
    if (exchange->operation->shape == TW_TWO_WAY) {
        return pack_update(rpc);
    }
    return tw_exchange_failed(exchange) || !exchange->response ||
           pack_reply(rpc, exchange->response);
}

static void finish_with_answer(tw_rpc *rpc) {
    if (tw_exchange_failed(&rpc->exchange)) {
        fail(rpc);
    } else {
        tw_rpc_finish(rpc, &rpc->reply, NULL);
    }
}

static void serve_unary(tw_rpc *rpc) {
    if (rpc->answered) {
        finish_with_answer(rpc);
    } else if (!rpc->busy) {
        tw_method_run_next(rpc);
        tw_method_require_request(rpc);
    }
}

// Where a piece of an upload keeps a field, or null if it has no such field.
static void *member_named(const ProtobufCMessage *piece, const char *name) {
    const ProtobufCFieldDescriptor *field =
        protobuf_c_message_descriptor_get_field_by_name(piece->descriptor, name);
    return field ? tw_field_member(piece, field) : NULL;
}

static bool add_piece(tw_exchange *exchange, ProtobufCMessage *piece) {
    ProtobufCBinaryData *carried = member_named(piece, "data"), data = *carried;
    char **name = member_named(piece, "name");
    ProtobufCMessage **options = member_named(piece, "options");
    bool has_options = options && *options;
    if (!exchange->request) {
        carried->len = 0;
        exchange->request = tw_message_copy(&exchange->arena, piece);
    } else if (**name || has_options) {
        return tw_invalid(&exchange->error, has_options ? "options" : "name",
                          "belongs in the first message alone");
    }
    return exchange->request ? tw_exchange_receive(exchange, data.data, data.len)
                             : tw_no_memory(&exchange->error);
}

static void receive_piece(tw_rpc *rpc, grpc_slice bytes) {
    tw_exchange *exchange = &rpc->exchange;
    size_t size = GRPC_SLICE_LENGTH(bytes);
    tw_arena scratch = {.limit_bytes = size + FIRST_PIECE_EXTRA_BYTES};
    ProtobufCMessage *piece = tw_wire_read(&scratch, tw_operation_request_type(exchange->operation),
                                           GRPC_SLICE_START_PTR(bytes), size, &exchange->error);
    if (!piece || !add_piece(exchange, piece)) {
        fail(rpc);
    }
    rpc->read_due_s = exchange->started_s + tw_exchange_patience_s(exchange, exchange->body.size);
    tw_arena_free(&scratch);
    tw_libgrpc.grpc_slice_unref(bytes);
}

static void serve_upload(tw_rpc *rpc) {
    if (rpc->answered) {
        finish_with_answer(rpc);
        return;
    }
    if (rpc->busy) {
        return;
    }
    for (grpc_slice bytes; tw_rpc_receive(rpc, &bytes);) {
        receive_piece(rpc, bytes);
    }
    if (!rpc->exchange.request) {
        tw_method_require_request(rpc);
    } else if (rpc->input_ended) {
        tw_rpc_run(rpc);
    }
}

static const struct {
    const char *path;
    void (*method)(tw_rpc *rpc);
} standard_methods[] = {
    {"/grpc.health.v1.Health/Check", tw_serve_health_check},
    {"/grpc.health.v1.Health/Watch", tw_serve_health_watch},
    {"/grpc.reflection.v1.ServerReflection/ServerReflectionInfo", tw_serve_reflection},
    {"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", tw_serve_reflection},
};

static bool find_by_path(tw_rpc *rpc) {
    static const char planner[] = "/talweg.v1.Planner/";
    static void (*const by_shape[])(tw_rpc *) = {
        [TW_UNARY] = serve_unary,
        [TW_UPLOAD] = serve_upload,
        [TW_EVENTS] = tw_serve_events,
        [TW_TWO_WAY] = tw_serve_events,
    };
    for (size_t i = 0; i < sizeof standard_methods / sizeof *standard_methods; i++) {
        if (strcmp(rpc->path, standard_methods[i].path) == 0) {
            rpc->method = standard_methods[i].method;
            return true;
        }
    }
    bool ours = strncmp(rpc->path, planner, strlen(planner)) == 0;
    for (const tw_operation *each = tw_operations; ours && each->rpc; each++) {
        if (strcmp(rpc->path + strlen(planner), each->rpc) == 0) {
            rpc->exchange.operation = each;
            rpc->method = by_shape[each->shape];
            return true;
        }
    }
    return tw_fail(&rpc->exchange.error, TW_ERROR_NOT_FOUND, "no_such_method", NULL,
                   "there is no method %s", rpc->path);
}

bool tw_method_find(tw_rpc *rpc, const char *authorization) {
    tw_exchange *exchange = &rpc->exchange;
    unsigned most = exchange->gateway->config.max_connections;
    if (!find_by_path(rpc)) {
        return false;
    }
    if (rpc->server->rpc_count > most && rpc->method != tw_serve_health_check) {
        return tw_fail(&exchange->error, TW_ERROR_BUSY, "too_many_connections", NULL,
                       "the server has %u calls open", most);
    }
    return !exchange->operation || tw_exchange_admit(exchange, authorization);
}
