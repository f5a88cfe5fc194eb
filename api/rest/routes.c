#include "api/rest/routes.h"

#include <string.h>

#include "api/console/console.h"
#include "api/files.h"
#include "planners/base/embedded.h"

extern const tw_embedded_file tw_openapi[];

static bool respond_with_text(tw_exchange *exchange, const char *content_type, const char *text) {
    return text ? tw_respond_with_file(exchange, "", content_type, text, strlen(text))
                : tw_no_memory(&exchange->error);
}

static bool show_health(tw_exchange *exchange) {
    return respond_with_text(exchange, "application/json", "{\"status\":\"ok\"}\n");
}

static bool show_readiness(tw_exchange *exchange) {
    return tw_gateway_ready(exchange->gateway, &exchange->error) && show_health(exchange);
}

static bool show_metrics(tw_exchange *exchange) {
    return respond_with_text(exchange, "text/plain; version=0.0.4; charset=utf-8",
                             tw_metrics_text(&exchange->arena));
}

static bool show_description(tw_exchange *exchange) {
    return respond_with_text(exchange, "application/yaml", tw_openapi[0].data);
}

static bool no_such_route(tw_http_request *request) {
    return tw_fail(&request->exchange.error, TW_ERROR_NOT_FOUND, "no_such_route", NULL,
                   "there is no %s; /openapi.yaml lists the routes", request->path);
}

static bool show_console(tw_exchange *exchange) {
    tw_http_request *request = (tw_http_request *)exchange;
    if (strcmp(request->path, "/console/settings.js") == 0) {
        return respond_with_text(exchange, "text/javascript; charset=utf-8",
                                 exchange->gateway->console_settings);
    }
    tw_console_file file;
    return tw_console_find(request->path, &file)
               ? tw_respond_with_file(exchange, "", file.content_type, file.data, file.size)
               : no_such_route(request);
}

// The reply to OPTIONS is all in its headers.
static bool show_options(tw_exchange *exchange) {
    (void)exchange;
    return true;
}

static const tw_operation probes[] = {
    {.method = "GET", .path = "/healthz", .run = show_health},
    {.method = "GET", .path = "/readyz", .run = show_readiness},
    {.method = "GET", .path = "/metrics", .run = show_metrics, .scopes = TW_SCOPE_READ},
    {0},
};

static const tw_operation pages[] = {
    {.method = "GET", .path = "/openapi.yaml", .run = show_description},
    {.method = "GET", .path = "/", .run = show_console},
    {.method = "GET", .path = "/console/*", .run = show_console},
    {0},
};

static const tw_operation *const tables[] = {probes, pages, tw_operations};
static const size_t table_count = sizeof tables / sizeof(const tw_operation *);

// "{name}" stands for one segment, and "*" for all the rest.
static bool matches(const char *pattern, const char *path) {
    while (pattern && *pattern != '*') {
        if (*pattern == '{' && *path && *path != '/') {
            pattern = strchr(pattern, '}') + 1;
            path += strcspn(path, "/");
        } else if (*pattern != *path) {
            return false;
        } else if (*pattern++ == '\0') {
            return true;
        } else {
            path++;
        }
    }
    return pattern != NULL;
}

// A null method stands for any.
static const tw_operation *find(const char *method, const char *path, size_t tables_used) {
    for (size_t i = 0; i < tables_used; i++) {
        for (const tw_operation *each = tables[i]; each->run; each++) {
            if (matches(each->path, path) && (!method || strcmp(each->method, method) == 0)) {
                return each;
            }
        }
    }
    return NULL;
}

bool tw_route_find(tw_http_request *request) {
    static const tw_operation options = {.run = show_options};
    tw_exchange *exchange = &request->exchange;
    size_t tables_used = exchange->gateway->config.probes_only ? 1 : table_count;
    const char *method = strcmp(request->method, "HEAD") == 0 ? "GET" : request->method;
    exchange->operation = find(method, request->path, tables_used);
    if (exchange->operation) {
        return true;
    }
    if (!find(NULL, request->path, tables_used)) {
        return no_such_route(request);
    }
    exchange->operation = &options;
    return strcmp(method, "OPTIONS") == 0 ||
           tw_fail(&exchange->error, TW_ERROR_INVALID, "method_not_allowed", NULL,
                   "%s does not take %s", request->path, method);
}

void tw_route_methods(const char *path, tw_buffer *out) {
    static const char *const methods[] = {"GET", "POST", "PUT", "DELETE"};
    for (size_t i = 0; i < sizeof methods / sizeof *methods; i++) {
        if (find(methods[i], path, table_count)) {
            tw_buffer_printf(out, "%s, ", methods[i]);
        }
    }
    tw_buffer_text(out, "OPTIONS");
}
