// How the REST and gRPC servers are set up. Null text and zero numbers mean the default.
#pragma once

#include <stdbool.h>

enum {
    TW_DEFAULT_MAX_BODY_MIB = 16,
    TW_DEFAULT_MAX_UPLOAD_MIB = 256,
    TW_DEFAULT_MAX_CONNECTIONS = 10000,
    TW_DEFAULT_RATE_PER_S = 5000,
    TW_DEFAULT_CLIENT_TIMEOUT_S = 30,
    TW_DEFAULT_HEARTBEAT_S = 15,
};

typedef struct {
    const char *http_address; // HOST:PORT; port 0 takes a free one
    const char *grpc_address; // the same, or null to serve REST alone
    bool probes_only;         // serve health, readiness and metrics, as a worker does

    const char *tls_cert_file, *tls_key_file; // PEM; both or neither

    const char *api_keys_file; // lines from `talweg key`; read again when it changes
    const char *jwt_keys_file; // PEM public keys or certificates; read again when it changes
    const char *jwt_issuer, *jwt_audience;
    bool allow_anonymous;        // listen beyond loopback without credentials
    const char *allowed_hosts;   // Host names, separated by commas, beyond loopback's
    const char *allowed_origins; // web origins, separated by commas, that may call the API

    const char *base_map_url, *base_map_credit; // for the console; null for no base map

    unsigned max_body_mib;     // a JSON body or a gRPC message
    unsigned max_upload_mib;   // a terrain, zone or mission file
    unsigned max_connections;  // on each of the two servers
    unsigned rate_per_s;       // requests by one caller; bursts of twice as many pass
    unsigned client_timeout_s; // for a client that stops sending or reading
    unsigned heartbeat_s;      // between signs of life on an idle stream
} tw_api_config;

static inline bool tw_api_has_credentials(const tw_api_config *config) {
    return config->api_keys_file || config->jwt_keys_file;
}
