// Which operation or page a request is for. A page has no `rpc`, and runs at once on the server's
// own thread, so that probes are answered however busy the lanes are.
#pragma once

#include "api/buffer.h"
#include "api/rest/request.h"

// Sets the exchange's operation, or its error.
bool tw_route_find(tw_http_request *request);

// The methods that a path takes, for an Allow header.
void tw_route_methods(const char *path, tw_buffer *out);
