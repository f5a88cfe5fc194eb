// WatchEvents and TrackFlights. Both send a subscription's events; the second also runs each of the
// client's messages, one at a time, while the events go on.
#include <math.h>

#include "api/grpc/methods.h"

static bool is_two_way(const tw_rpc *rpc) {
    return rpc->exchange.operation->shape == TW_TWO_WAY;
}

// What makes a packed Event of this size into a packed FlightUpdate.
static grpc_slice update_prefix(size_t size) {
    char bytes[16] = {TALWEG__V1__FLIGHT_UPDATE__UPDATE_EVENT << 3 |
                      PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED};
    size_t length = 1;
    for (; size >= 0x80; size >>= 7) {
        bytes[length++] = (char)(size | 0x80);
    }
    bytes[length++] = (char)size;
    return tw_libgrpc.grpc_slice_from_copied_buffer(bytes, length);
}

static void release_event(void *event) {
    tw_event_release(event);
}

// Every stream sends the same bytes, without a copy.
static void send_event(tw_rpc *rpc, tw_event *event) {
    ProtobufCBinaryData packed = tw_event_packed(event);
    grpc_slice parts[] = {
        is_two_way(rpc) ? update_prefix(packed.len) : tw_libgrpc.grpc_empty_slice(),
        tw_libgrpc.grpc_slice_new_with_user_data(packed.data, packed.len, release_event, event),
    };
    tw_rpc_send(rpc, parts, sizeof parts / sizeof *parts);
}

static void take_answer(tw_rpc *rpc) {
    tw_exchange *exchange = &rpc->exchange;
    if (tw_exchange_failed(exchange) && !rpc->reply.data) {
        tw_rpc_finish(rpc, NULL, &exchange->error);
        return;
    }
    if (!rpc->streaming) {
        rpc->streaming = true;
        rpc->watching =
            !is_two_way(rpc) || ((Talweg__V1__TrackFlightsRequest *)exchange->request)->watch;
        rpc->read_due_s = INFINITY;
    }
    if (rpc->reply.data || !rpc->headers_sent) {
        grpc_slice reply =
            rpc->reply.data
                ? tw_libgrpc.grpc_slice_from_copied_buffer((char *)rpc->reply.data, rpc->reply.len)
                : tw_libgrpc.grpc_empty_slice();
        tw_rpc_send(rpc, &reply, rpc->reply.data != NULL);
    }
    rpc->answered = false;
    tw_exchange_reset(exchange);
}

static void send_next_event(tw_rpc *rpc) {
    tw_event *event;
    tw_error cause;
    tw_stream_state state = tw_subscription_next(rpc->exchange.subscription, &event, &cause);
    if (state == TW_STREAM_EVENT) {
        send_event(rpc, event);
    } else if (state == TW_STREAM_CLOSED) {
        tw_rpc_finish(rpc, NULL, &cause);
    } else if (rpc->input_ended && !rpc->watching && !rpc->busy) {
        tw_rpc_finish(rpc, NULL, NULL);
    }
}

static bool must_end(tw_rpc *rpc, tw_error *cause) {
    return !tw_exchange_may_continue(&rpc->exchange, cause) ||
           (rpc->streaming && tw_subscription_closed(rpc->exchange.subscription, cause));
}

void tw_serve_events(tw_rpc *rpc) {
    tw_error cause;
    if (must_end(rpc, &cause)) {
        tw_rpc_finish(rpc, NULL, &cause);
        return;
    }
    if (rpc->answered && !rpc->writing.pending) {
        take_answer(rpc);
    }
    if (rpc->streaming && !rpc->writing.pending && !rpc->finished) {
        send_next_event(rpc);
    }
    if (!rpc->busy && !rpc->answered && (is_two_way(rpc) || !rpc->streaming)) {
        tw_method_run_next(rpc);
        if (!rpc->streaming) {
            tw_method_require_request(rpc);
        }
    }
}
