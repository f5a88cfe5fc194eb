// Fills an operation's request message from an HTTP request. Failures go to the exchange's error.
#pragma once

#include "api/rest/request.h"

// From the path, the query and the headers. A query parameter is any plain field of the request,
// or of its `options`, that the path and the body do not give.
bool tw_bind_head(tw_http_request *request);

bool tw_bind_body(tw_exchange *exchange);
