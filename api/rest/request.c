#include "api/rest/request.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "api/access/hosts.h"
#include "api/rest/bind.h"
#include "api/rest/reply.h"
#include "api/rest/routes.h"
#include "api/rest/sse.h"
#include "storage/system/clock.h"

enum {
    SKIPPED_BODY_BYTES =
        64 * 1024, // a refused body up to this size is read, to keep the connection
    LOGGED_CALL_BYTES = 200,
};

const char *tw_request_header(const tw_http_request *request, const char *name) {
    return MHD_lookup_connection_value(request->connection->mhd, MHD_HEADER_KIND, name);
}

void tw_request_suspend(tw_http_request *request) {
    request->suspended = true;
    request->connection->due_s = INFINITY;
    MHD_suspend_connection(request->connection->mhd);
}

void tw_request_resume(tw_http_request *request) {
    if (request->suspended) {
        request->suspended = false;
        MHD_resume_connection(request->connection->mhd);
    }
}

static void on_answered(void *request) {
    tw_request_resume(request);
}

static const tw_transport rest_transport = {tw_bind_body, tw_reply_make, on_answered, tw_sse_wake};

// libmicrohttpd has refused a length that is not a number.
static uint64_t declared_size(const tw_http_request *request) {
    const char *length = tw_request_header(request, MHD_HTTP_HEADER_CONTENT_LENGTH);
    return length ? strtoull(length, NULL, 10) : 0;
}

static bool check_body_headers(tw_http_request *request) {
    static const char form[] = "multipart/";
    tw_error *error = &request->exchange.error;
    const char *encoding = tw_request_header(request, MHD_HTTP_HEADER_CONTENT_ENCODING);
    const char *type = tw_request_header(request, MHD_HTTP_HEADER_CONTENT_TYPE);
    if (encoding && strcasecmp(encoding, "identity") != 0) {
        return tw_fail(error, TW_ERROR_UNSUPPORTED, "unsupported_encoding", NULL,
                       "send the body without a Content-Encoding");
    }
    if (type && strncasecmp(type, form, strlen(form)) == 0) {
        return tw_fail(error, TW_ERROR_UNSUPPORTED, "unsupported_encoding", NULL,
                       "send the file itself as the body, not a form (curl --data-binary @FILE)");
    }
    return tw_exchange_expect(&request->exchange, declared_size(request));
}

// All that can be decided from the headers.
static bool accept_request(tw_http_request *request) {
    tw_exchange *exchange = &request->exchange;
    const tw_api_config *config = &exchange->gateway->config;
    const char *origin = tw_request_header(request, MHD_HTTP_HEADER_ORIGIN);
    if (!tw_check_host_and_origin(config, tw_request_header(request, MHD_HTTP_HEADER_HOST), origin,
                                  &exchange->error)) {
        return false;
    }
    request->origin = origin;
    if (!tw_route_find(request)) {
        return false;
    }
    const tw_operation *operation = exchange->operation;
    if (operation->rpc && request->connection->surplus) {
        return tw_fail(&exchange->error, TW_ERROR_BUSY, "too_many_connections", NULL,
                       "the server has %u connections open", config->max_connections);
    }
    return (!operation->scopes ||
            tw_exchange_admit(exchange,
                              tw_request_header(request, MHD_HTTP_HEADER_AUTHORIZATION))) &&
           check_body_headers(request) && (!operation->rpc || tw_bind_head(request));
}

static enum MHD_Result send_reply(tw_http_request *request) {
    if (!request->reply) {
        return MHD_NO;
    }
    const tw_exchange *exchange = &request->exchange;
    request->connection->due_s =
        tw_monotonic_s() + tw_exchange_patience_s(exchange, exchange->arena.used_bytes);
    if (exchange->subscription && !tw_sse_open(request)) {
        return MHD_NO;
    }
    return MHD_queue_response(request->connection->mhd, request->status, request->reply);
}

static enum MHD_Result reply_now(tw_http_request *request) {
    tw_reply_make(&request->exchange);
    return send_reply(request);
}

static enum MHD_Result begin(struct MHD_Connection *mhd, const char *method, const char *path,
                             void **state) {
    tw_connection *connection =
        MHD_get_connection_info(mhd, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    tw_http_request *request = connection ? calloc(1, sizeof *request) : NULL;
    if (!request) {
        return MHD_NO;
    }
    tw_rest *rest = connection->rest;
    request->connection = connection;
    request->method = method;
    request->path = path;
    tw_exchange_init(&request->exchange, rest->gateway, &rest_transport, &rest->tasks,
                     tw_request_header(request, TW_REQUEST_ID_HEADER), connection->peer.text);
    *state = connection->request = request;
    rest->request_count++;
    tw_connection_await_request(connection);
    if (accept_request(request)) {
        return MHD_YES;
    }
    connection->unread = declared_size(request) > SKIPPED_BODY_BYTES ||
                         tw_request_header(request, MHD_HTTP_HEADER_TRANSFER_ENCODING);
    return connection->unread ? reply_now(request) : MHD_YES;
}

// libmicrohttpd cannot reply in the middle of a body, so the rest of a refused one is skipped.
static void receive(tw_http_request *request, const char *data, size_t size) {
    tw_exchange *exchange = &request->exchange;
    if (!tw_exchange_failed(exchange) && tw_exchange_receive(exchange, data, size)) {
        request->connection->due_s += (double)size / TW_MIN_CLIENT_BYTES_PER_S;
    }
}

static enum MHD_Result run(tw_http_request *request) {
    tw_exchange *exchange = &request->exchange;
    if (tw_exchange_failed(exchange)) {
        return reply_now(request);
    }
    if (!exchange->operation->rpc) {
        exchange->operation->run(exchange);
        return reply_now(request);
    }
    tw_request_suspend(request);
    tw_exchange_start(exchange);
    return MHD_YES;
}

enum MHD_Result tw_request_handle(void *unused, struct MHD_Connection *mhd, const char *path,
                                  const char *method, const char *version, const char *data,
                                  size_t *size, void **state) {
    (void)unused;
    (void)version;
    tw_http_request *request = *state;
    if (!request) {
        return begin(mhd, method, path, state);
    }
    if (*size) {
        receive(request, data, *size);
        *size = 0;
        return MHD_YES;
    }
    return request->status ? send_reply(request) : run(request);
}

void tw_request_complete(void *unused, struct MHD_Connection *mhd, void **state,
                         enum MHD_RequestTerminationCode code) {
    (void)unused;
    (void)mhd;
    (void)code;
    tw_http_request *request = *state;
    if (!request) {
        return;
    }
    if (request->status) {
        char call[LOGGED_CALL_BYTES];
        snprintf(call, sizeof call, "%s %s", request->method, request->path);
        tw_exchange_record(&request->exchange, call, TW_METRIC_REST_OK);
    }
    if (request->reply) {
        MHD_destroy_response(request->reply);
    }
    tw_sse_close(request->stream);
    tw_exchange_free(&request->exchange);
    tw_connection *connection = request->connection;
    connection->rest->request_count--;
    *state = connection->request = NULL;
    tw_connection_await_request(connection);
    free(request);
}

void tw_request_tend(tw_http_request *request, bool client_gone) {
    if (request->stream) {
        tw_sse_tend(request, client_gone);
    } else if (client_gone) {
        tw_exchange_abandon(&request->exchange);
    }
}
