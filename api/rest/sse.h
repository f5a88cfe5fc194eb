// An exchange's subscription as Server-Sent Events. The request is suspended while it has nothing
// to send.
#pragma once

#include "api/rest/request.h"

// A response that reads from the request's stream, or null.
struct MHD_Response *tw_sse_reply(tw_http_request *request);
// Sets the request's `stream`, just before that response is queued.
bool tw_sse_open(tw_http_request *request);
// Null is allowed.
void tw_sse_close(struct tw_sse *stream);

// `context` is the request.
void tw_sse_wake(void *context);
// Sends a heartbeat when one is due, and ends a stream that may not go on.
void tw_sse_tend(tw_http_request *request, bool client_gone);
