// The one table of operations that REST and gRPC both serve.
#pragma once

#include <stdbool.h>

#include "talweg/v1/planner.pb-c.h"

typedef struct tw_exchange tw_exchange;

typedef enum {
    TW_UNARY,
    TW_UPLOAD, // a stream of requests that carry one file
    TW_EVENTS, // a stream of responses
    TW_TWO_WAY,
} tw_call_kind;

typedef struct {
    const char *rpc;           // its name in the Planner service
    const char *method, *path; // null where REST lacks it; "{id}" takes the field of that name
    unsigned scopes;
    // Sets the exchange's `response` from its `request`, or fills its `error`. It may block.
    bool (*run)(tw_exchange *exchange);
    const char *body; // the field that a REST body fills, "*" for the whole request, or null
    tw_call_kind shape;
    bool slow;
} tw_operation;

// Ends with a null `rpc`.
extern const tw_operation tw_operations[];

const ProtobufCMessageDescriptor *tw_operation_request_type(const tw_operation *operation);
bool tw_operation_takes_file(const tw_operation *operation);
