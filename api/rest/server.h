// The REST server. One thread drives libmicrohttpd, so all that it calls back needs no lock.
#pragma once

#include "api/address.h"
#include "api/gateway.h"

typedef struct tw_rest tw_rest;

// Puts the port that it bound into `address`.
bool tw_rest_start(tw_gateway *gateway, tw_address *address, tw_rest **started, tw_error *error);
// After tw_gateway_drain: waits for the open requests, then frees. Null is allowed.
void tw_rest_stop(tw_rest *rest);
