// One HTTP request, from its headers to its last byte sent.
#pragma once

#include "api/exchange.h"
#include "api/rest/connection.h"

typedef struct tw_http_request {
    tw_exchange exchange; // first, so that each converts to the other
    tw_connection *connection;
    const char *method, *path; // the path still has its escapes
    const char *origin;        // set for a web page that may read the reply
    bool suspended;
    struct MHD_Response *reply;
    unsigned status;
    struct tw_sse *stream; // once it is open
} tw_http_request;

// libmicrohttpd's callbacks.
enum MHD_Result tw_request_handle(void *unused, struct MHD_Connection *mhd, const char *path,
                                  const char *method, const char *version, const char *data,
                                  size_t *size, void **state);
void tw_request_complete(void *unused, struct MHD_Connection *mhd, void **state,
                         enum MHD_RequestTerminationCode code);

// Called at each sweep.
void tw_request_tend(tw_http_request *request, bool client_gone);

// Null if the header is absent.
const char *tw_request_header(const tw_http_request *request, const char *name);
void tw_request_suspend(tw_http_request *request);
// Does nothing unless it is suspended.
void tw_request_resume(tw_http_request *request);
