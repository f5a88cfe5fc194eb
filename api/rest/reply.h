#pragma once

#include "api/rest/request.h"

#define TW_REQUEST_ID_HEADER "X-Request-Id"

// Sets the request's `status` and `reply` from its exchange: JSON, a file, an event stream or a
// problem. False, with the exchange's error, when memory runs out.
bool tw_reply_make(tw_exchange *exchange);
