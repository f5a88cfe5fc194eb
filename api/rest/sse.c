#include "api/rest/sse.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/fields.h"
#include "api/formats/json.h"
#include "storage/system/clock.h"

enum {
    BLOCK_BYTES = 1024, // used for HTTP/1.0 alone, which has no chunks
    RECONNECT_MS = 1000,
};

struct tw_sse {
    const char *unsent; // the rest of `event`'s text, or of `note`
    size_t unsent_size;
    tw_event *event;
    char note[64];
    double heartbeat_s;
    bool ended;
};

static char *encode_event(const Talweg__V1__Event *event, tw_arena *scratch, size_t *size) {
    tw_buffer out = {.arena = scratch};
    tw_buffer_printf(&out, "id: %" PRIu64 "\nevent: ", event->id);
    tw_enum_write(&out, &talweg__v1__event_type__descriptor, (int)event->type);
    tw_buffer_text(&out, "\ndata: ");
    tw_json_write(&out, &event->base);
    // A reset has no flight, but clients may rely on every event having this field.
    if (!*event->flight_id && !out.failed) {
        out.size--;
        tw_buffer_text(&out, ",\"flight_id\":\"\"}");
    }
    tw_buffer_text(&out, "\n\n");
    *size = out.size;
    return out.failed ? NULL : strdup(out.data);
}

static void send_note(struct tw_sse *stream, const char *text) {
    stream->unsent = text;
    stream->unsent_size = strlen(text);
}

static void release_event(struct tw_sse *stream) {
    if (stream->event) {
        tw_event_release(stream->event);
        stream->event = NULL;
    }
}

// Leaves `unsent` empty if there is no event now.
static void take_event(tw_http_request *request) {
    struct tw_sse *stream = request->stream;
    release_event(stream);
    tw_event *event;
    tw_error cause;
    tw_stream_state state = tw_subscription_next(request->exchange.subscription, &event, &cause);
    if (state == TW_STREAM_EVENT) {
        size_t size;
        stream->event = event;
        stream->unsent = tw_event_text(event, encode_event, &size);
        stream->unsent_size = stream->unsent ? size : 0;
        stream->ended = !stream->unsent;
    } else if (state == TW_STREAM_CLOSED) {
        snprintf(stream->note, sizeof stream->note, ": closed: %s\n\n", cause.code);
        send_note(stream, stream->note);
        stream->ended = true;
    }
}

static ssize_t read_stream(void *context, uint64_t position, char *buffer, size_t capacity) {
    (void)position;
    tw_http_request *request = context;
    struct tw_sse *stream = request->stream;
    if (stream->unsent_size == 0 && !stream->ended) {
        take_event(request);
    }
    if (stream->unsent_size == 0) {
        if (stream->ended) {
            return MHD_CONTENT_READER_END_OF_STREAM;
        }
        tw_request_suspend(request);
        return 0;
    }
    size_t size = stream->unsent_size < capacity ? stream->unsent_size : capacity;
    memcpy(buffer, stream->unsent, size);
    stream->unsent += size;
    stream->unsent_size -= size;
    return (ssize_t)size;
}

struct MHD_Response *tw_sse_reply(tw_http_request *request) {
    return MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, BLOCK_BYTES, read_stream, request,
                                             NULL);
}

bool tw_sse_open(tw_http_request *request) {
    tw_exchange *exchange = &request->exchange;
    struct tw_sse *stream = calloc(1, sizeof *stream);
    if (!stream) {
        return false;
    }
    // A client that drops before its first event needs an id to resume with.
    if (TW_HAS((Talweg__V1__WatchEventsRequest *)exchange->request, after)) {
        snprintf(stream->note, sizeof stream->note, "retry: %d\n\n", RECONNECT_MS);
    } else {
        snprintf(stream->note, sizeof stream->note, "retry: %d\nid: %" PRIu64 "\n\n", RECONNECT_MS,
                 tw_subscription_start(exchange->subscription));
    }
    send_note(stream, stream->note);
    stream->heartbeat_s = tw_monotonic_s() + exchange->gateway->config.heartbeat_s;
    request->stream = stream;
    request->connection->due_s = INFINITY;
    tw_exchange_reset(exchange);
    return true;
}

void tw_sse_close(struct tw_sse *stream) {
    if (stream) {
        release_event(stream);
        free(stream);
    }
}

void tw_sse_wake(void *context) {
    tw_http_request *request = context;
    tw_error cause;
    if (!request->stream) {
        return;
    }
    if (request->suspended) {
        tw_request_resume(request);
    } else if (tw_subscription_closed(request->exchange.subscription, &cause)) {
        tw_connection_cut(request->connection);
    }
}

void tw_sse_tend(tw_http_request *request, bool client_gone) {
    struct tw_sse *stream = request->stream;
    tw_error cause;
    if (client_gone || !tw_exchange_may_continue(&request->exchange, &cause)) {
        stream->ended = true;
        tw_request_resume(request);
    } else if (request->suspended && tw_monotonic_s() >= stream->heartbeat_s) {
        stream->heartbeat_s = tw_monotonic_s() + request->exchange.gateway->config.heartbeat_s;
        send_note(stream, ": heartbeat\n\n");
        tw_request_resume(request);
    }
}
