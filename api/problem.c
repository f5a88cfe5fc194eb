#include "api/problem.h"

#include <grpc/status.h>
#include <microhttpd.h>
#include <stdio.h>
#include <string.h>

#include "api/utf8.h"

static const struct {
    unsigned http;
    grpc_status_code grpc;
} statuses[] = {
    [TW_ERROR_NONE] = {MHD_HTTP_OK, GRPC_STATUS_OK},
    [TW_ERROR_INVALID] = {MHD_HTTP_BAD_REQUEST, GRPC_STATUS_INVALID_ARGUMENT},
    [TW_ERROR_NOT_FOUND] = {MHD_HTTP_NOT_FOUND, GRPC_STATUS_NOT_FOUND},
    [TW_ERROR_CONFLICT] = {MHD_HTTP_CONFLICT, GRPC_STATUS_ABORTED},
    [TW_ERROR_TOO_LARGE] = {MHD_HTTP_CONTENT_TOO_LARGE, GRPC_STATUS_RESOURCE_EXHAUSTED},
    [TW_ERROR_BUSY] = {MHD_HTTP_TOO_MANY_REQUESTS, GRPC_STATUS_RESOURCE_EXHAUSTED},
    [TW_ERROR_UNAUTHENTICATED] = {MHD_HTTP_UNAUTHORIZED, GRPC_STATUS_UNAUTHENTICATED},
    [TW_ERROR_FORBIDDEN] = {MHD_HTTP_FORBIDDEN, GRPC_STATUS_PERMISSION_DENIED},
    [TW_ERROR_UNSUPPORTED] = {MHD_HTTP_UNSUPPORTED_MEDIA_TYPE, GRPC_STATUS_INVALID_ARGUMENT},
    [TW_ERROR_UNAVAILABLE] = {MHD_HTTP_SERVICE_UNAVAILABLE, GRPC_STATUS_UNAVAILABLE},
    [TW_ERROR_STORAGE_FULL] = {MHD_HTTP_INSUFFICIENT_STORAGE, GRPC_STATUS_RESOURCE_EXHAUSTED},
    [TW_ERROR_NO_MEMORY] = {MHD_HTTP_SERVICE_UNAVAILABLE, GRPC_STATUS_RESOURCE_EXHAUSTED},
    [TW_ERROR_INTERNAL] = {MHD_HTTP_INTERNAL_SERVER_ERROR, GRPC_STATUS_INTERNAL},
};

static bool has_code(const tw_error *error, const char *code) {
    return error->kind != TW_ERROR_NONE && strcmp(error->code, code) == 0;
}

unsigned tw_http_status(const tw_error *error) {
    return has_code(error, "method_not_allowed") ? MHD_HTTP_METHOD_NOT_ALLOWED
                                                 : statuses[error->kind].http;
}

int tw_grpc_status(const tw_error *error) {
    if (has_code(error, "no_such_method")) {
        return GRPC_STATUS_UNIMPLEMENTED;
    }
    return statuses[error->kind].grpc;
}

bool tw_is_server_fault(const tw_error *error) {
    return tw_http_status(error) >= MHD_HTTP_INTERNAL_SERVER_ERROR;
}

bool tw_is_transient(const tw_error *error) {
    return error->kind == TW_ERROR_BUSY || error->kind == TW_ERROR_UNAVAILABLE;
}

void tw_problem_details_init(tw_problem_details *problem, const tw_error *error,
                             const char *request_id) {
    snprintf(problem->field, sizeof problem->field, "%s", error->field);
    size_t length = strcspn(error->message, tw_is_server_fault(error) ? ":" : "");
    snprintf(problem->detail, sizeof problem->detail, "%s%s%.*s", error->field,
             error->field[0] ? ": " : "", (int)length, error->message);
    Talweg__V1__Problem *message = &problem->message;
    talweg__v1__problem__init(message);
    message->type = "about:blank";
    message->status = tw_http_status(error);
    message->title = (char *)MHD_get_reason_phrase_for(message->status);
    message->detail = tw_utf8_mend(problem->detail);
    message->code = (char *)error->code;
    message->field = tw_utf8_mend(problem->field);
    message->request_id = (char *)request_id;
}
