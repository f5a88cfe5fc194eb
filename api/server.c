#include "api/server.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/resource.h>

#include "api/grpc/server.h"
#include "api/rest/server.h"
#include "service/log.h"

// For the database, files and connections that are being refused.
static const rlim_t SPARE_DESCRIPTORS = 512;

struct tw_server {
    tw_gateway gateway;
    tw_rest *rest;
    tw_grpc *grpc;
    unsigned http_port, grpc_port;
    char url[sizeof "https://" + sizeof(tw_address_text)];
};

// Keeps both servers' connections within the process's limit on open files.
static void fit_descriptors(tw_gateway *gateway) {
    struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
    getrlimit(RLIMIT_NOFILE, &limit);
    rlim_t room = limit.rlim_cur - MIN(SPARE_DESCRIPTORS, limit.rlim_cur / 2);
    tw_api_config *config = &gateway->config;
    if (config->max_connections > room) {
        config->max_connections = (unsigned)room;
        tw_log(TW_LOG_WARN, "few_file_descriptors", TW_LOG_NUMBER("max_connections", room));
    }
    rlim_t both = 2 * (rlim_t)config->max_connections + SPARE_DESCRIPTORS;
    gateway->max_descriptors = (int)MIN(MIN(both, room), INT_MAX);
}

static bool resolve(const tw_api_config *config, const char *flag, const char *text,
                    tw_address *address, tw_error *error) {
    if (!tw_address_resolve(text, address, error)) {
        return tw_invalid(error, NULL, "%s: %s", flag, error->message);
    }
    if (tw_address_is_loopback(address)) {
        return true;
    }
    if (!tw_api_has_credentials(config)) {
        return config->allow_anonymous ||
               tw_invalid(error, NULL,
                          "%s %s is open to the network: give --api-keys or --jwt-keys, or "
                          "--allow-anonymous to let everyone in",
                          flag, text);
    }
    if (!config->tls_cert_file) {
        tw_log(TW_LOG_WARN, "credentials_without_tls", TW_LOG_TEXT("address", text));
    }
    return true;
}

static bool start_rest(tw_server *server, tw_error *error) {
    tw_gateway *gateway = &server->gateway;
    tw_address address;
    if (!resolve(&gateway->config, "--http", gateway->config.http_address, &address, error) ||
        !tw_rest_start(gateway, &address, &server->rest, error)) {
        return false;
    }
    server->http_port = tw_address_port(&address);
    snprintf(server->url, sizeof server->url, "%s://%s", gateway->tls_cert ? "https" : "http",
             tw_address_format(&address).text);
    return true;
}

static bool start_grpc(tw_server *server, tw_error *error) {
    const tw_api_config *config = &server->gateway.config;
    tw_address address;
    return !config->grpc_address || config->probes_only ||
           (resolve(config, "--grpc", config->grpc_address, &address, error) &&
            tw_grpc_start(&server->gateway, &address, &server->grpc, &server->grpc_port, error));
}

tw_server *tw_server_start(const tw_api_config *config, tw_service *service, tw_error *error) {
    tw_server *server = calloc(1, sizeof *server);
    if (!server) {
        (void)tw_no_memory(error);
        return NULL;
    }
    bool opened = tw_gateway_open(&server->gateway, config, service, error);
    fit_descriptors(&server->gateway);
    if (!opened || !start_rest(server, error) || !start_grpc(server, error)) {
        tw_server_stop(server);
        return NULL;
    }
    return server;
}

void tw_server_stop(tw_server *server) {
    if (server) {
        tw_gateway_drain(&server->gateway);
        tw_rest_stop(server->rest);
        tw_grpc_stop(server->grpc);
        tw_gateway_close(&server->gateway);
        free(server);
    }
}

unsigned tw_server_http_port(const tw_server *server) {
    return server->http_port;
}

unsigned tw_server_grpc_port(const tw_server *server) {
    return server->grpc_port;
}

const char *tw_server_url(const tw_server *server) {
    return server->url;
}
