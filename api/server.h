// The REST and gRPC servers.
#pragma once

#include "api/config.h"
#include "service/service.h"

typedef struct tw_server tw_server;

// Listens and serves on threads of its own. SIGPIPE must be ignored. The text in `config` must
// outlive the server. Null on failure.
tw_server *tw_server_start(const tw_api_config *config, tw_service *service, tw_error *error);

// Stops listening, answers the requests that wait, ends the streams, gives clients a few seconds
// to read, and frees the server. No operation is running afterwards. Null is allowed.
void tw_server_stop(tw_server *server);

unsigned tw_server_http_port(const tw_server *server);
unsigned tw_server_grpc_port(const tw_server *server); // 0 without gRPC
const char *tw_server_url(const tw_server *server);    // such as "http://127.0.0.1:8080"
