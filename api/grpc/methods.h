// What each method does with its call.
#pragma once

#include "api/grpc/rpc.h"

// Sets the call's method and admits the caller, or fills the exchange's error.
bool tw_method_find(tw_rpc *rpc, const char *authorization);

// The transport's work on a lane.
bool tw_method_decode(tw_exchange *exchange);
bool tw_method_encode(tw_exchange *exchange);

// Runs the operation on the client's next message, if that has come.
void tw_method_run_next(tw_rpc *rpc);

void tw_serve_events(tw_rpc *rpc);
void tw_serve_health_check(tw_rpc *rpc);
void tw_serve_health_watch(tw_rpc *rpc);
void tw_serve_reflection(tw_rpc *rpc);

// For the standard services: the client's next message in the exchange's arena, which it first
// empties. Null if none has come, or if it was refused and the call finished.
void *tw_method_receive_small(tw_rpc *rpc, const ProtobufCMessageDescriptor *type);
// Finishes a call whose client has sent nothing and never will.
void tw_method_require_request(tw_rpc *rpc);
