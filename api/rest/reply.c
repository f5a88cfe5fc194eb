#include "api/rest/reply.h"

#include <string.h>

#include "api/formats/json.h"
#include "api/problem.h"
#include "api/rest/routes.h"
#include "api/rest/sse.h"
#include "service/jobs/jobs.h"

// A null value means that memory ran out.
static bool add_header(tw_http_request *request, const char *name, const char *value) {
    return value && MHD_add_response_header(request->reply, name, value) == MHD_YES;
}

static bool set_content(tw_http_request *request, const char *content_type, const void *data,
                        size_t size) {
    request->reply = MHD_create_response_from_buffer(size, (void *)data, MHD_RESPMEM_PERSISTENT);
    return request->reply &&
           (!content_type || add_header(request, MHD_HTTP_HEADER_CONTENT_TYPE, content_type));
}

static bool set_json(tw_http_request *request, const char *content_type, const void *message) {
    tw_buffer out = {.arena = &request->exchange.arena};
    tw_json_write(&out, message);
    tw_buffer_text(&out, "\n");
    return !out.failed && set_content(request, content_type, out.data, out.size);
}

static bool add_methods(tw_http_request *request, const char *header) {
    tw_buffer methods = {.arena = &request->exchange.arena};
    tw_route_methods(request->path, &methods);
    return add_header(request, header, methods.data);
}

static bool make_problem(tw_http_request *request) {
    tw_exchange *exchange = &request->exchange;
    tw_problem_details problem;
    tw_problem_details_init(&problem, &exchange->error, exchange->request_id);
    request->status = problem.message.status;
    if (!set_json(request, "application/problem+json", &problem.message)) {
        return false;
    }
    if (tw_is_transient(&exchange->error)) {
        return add_header(request, MHD_HTTP_HEADER_RETRY_AFTER, TW_RETRY_AFTER_S);
    }
    if (request->status == MHD_HTTP_UNAUTHORIZED) {
        return add_header(request, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer realm=\"talweg\"");
    }
    return request->status != MHD_HTTP_METHOD_NOT_ALLOWED ||
           add_methods(request, MHD_HTTP_HEADER_ALLOW);
}

static bool make_options(tw_http_request *request) {
    request->status = MHD_HTTP_NO_CONTENT;
    return set_content(request, NULL, "", 0) && add_methods(request, MHD_HTTP_HEADER_ALLOW) &&
           add_methods(request, "Access-Control-Allow-Methods") &&
           add_header(request, "Access-Control-Allow-Headers",
                      "Authorization, Content-Type, Idempotency-Key, "
                      "Last-Event-ID, " TW_REQUEST_ID_HEADER);
}

// The name is never a user's text, and the warning is printable ASCII.
static bool make_file(tw_http_request *request, const Talweg__V1__File *file) {
    return set_content(request, file->content_type, file->data.data, file->data.len) &&
           (!file->warning[0] || add_header(request, "Talweg-Warning", file->warning)) &&
           (!file->name[0] ||
            add_header(request, MHD_HTTP_HEADER_CONTENT_DISPOSITION,
                       tw_arena_printf(&request->exchange.arena, "attachment; filename=\"%s\"",
                                       file->name)));
}

static bool make_new_job(tw_http_request *request, const Talweg__V1__Job *job) {
    request->status = tw_job_is_finished(job) ? MHD_HTTP_OK : MHD_HTTP_ACCEPTED;
    return set_json(request, "application/json", job) &&
           add_header(request, MHD_HTTP_HEADER_LOCATION,
                      tw_arena_printf(&request->exchange.arena, "/v1/jobs/%s", job->id));
}

static bool make_stream(tw_http_request *request) {
    request->reply = tw_sse_reply(request);
    // The second header keeps nginx from holding events back.
    return request->reply &&
           add_header(request, MHD_HTTP_HEADER_CONTENT_TYPE, "text/event-stream") &&
           add_header(request, "X-Accel-Buffering", "no");
}

static bool make_body(tw_http_request *request) {
    const tw_exchange *exchange = &request->exchange;
    const ProtobufCMessage *response = exchange->response;
    request->status = exchange->created ? MHD_HTTP_CREATED : MHD_HTTP_OK;
    if (tw_exchange_failed(exchange)) {
        return make_problem(request);
    }
    if (!response) {
        return exchange->subscription ? make_stream(request) : make_options(request);
    }
    if (response->descriptor == &talweg__v1__file__descriptor) {
        return make_file(request, exchange->response);
    }
    if (response->descriptor == &talweg__v1__job__descriptor && exchange->created) {
        return make_new_job(request, exchange->response);
    }
    return set_json(request, "application/json", response);
}

static bool add_common_headers(tw_http_request *request) {
    bool closing = request->connection->surplus || request->exchange.gateway->stopping;
    return add_header(request, TW_REQUEST_ID_HEADER, request->exchange.request_id) &&
           add_header(request, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store") &&
           add_header(request, "X-Content-Type-Options", "nosniff") &&
           add_header(request, "Content-Security-Policy",
                      request->exchange.gateway->console_policy) &&
           (!closing || add_header(request, MHD_HTTP_HEADER_CONNECTION, "close")) &&
           (!request->origin ||
            (add_header(request, MHD_HTTP_HEADER_ACCESS_CONTROL_ALLOW_ORIGIN, request->origin) &&
             add_header(request, "Access-Control-Expose-Headers", "*")));
}

static void drop_reply(tw_http_request *request) {
    if (request->reply) {
        MHD_destroy_response(request->reply);
        request->reply = NULL;
    }
}

bool tw_reply_make(tw_exchange *exchange) {
    tw_http_request *request = (tw_http_request *)exchange;
    drop_reply(request);
    if (!make_body(request) || !add_common_headers(request)) {
        drop_reply(request);
        return tw_no_memory(&exchange->error);
    }
    return true;
}
