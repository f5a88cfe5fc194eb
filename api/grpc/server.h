// The gRPC server, on the C core. One thread takes all completions, so a call needs no lock.
#pragma once

#include "api/address.h"
#include "api/gateway.h"

typedef struct tw_grpc tw_grpc;

bool tw_grpc_start(tw_gateway *gateway, const tw_address *address, tw_grpc **started,
                   unsigned *port, tw_error *error);
// After tw_gateway_drain: waits for the open calls, then frees. Null is allowed.
void tw_grpc_stop(tw_grpc *server);
