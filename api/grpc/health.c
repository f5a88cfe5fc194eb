// grpc.health.v1.Health. The server as a whole and the Planner service are both as ready as
// /readyz.
#include <string.h>

#include "api/grpc/methods.h"
#include "grpc/health/v1/health.pb-c.h"

#define STATUS(name) GRPC__HEALTH__V1__HEALTH_CHECK_RESPONSE__SERVING_STATUS__##name

// Has the request as the exchange's, or is false.
static bool await_request(tw_rpc *rpc) {
    if (!rpc->exchange.request) {
        rpc->exchange.request =
            tw_method_receive_small(rpc, &grpc__health__v1__health_check_request__descriptor);
        tw_method_require_request(rpc);
    }
    return rpc->exchange.request != NULL;
}

static Grpc__Health__V1__HealthCheckResponse find_health(const tw_exchange *exchange) {
    const Grpc__Health__V1__HealthCheckRequest *request = exchange->request;
    Grpc__Health__V1__HealthCheckResponse response = GRPC__HEALTH__V1__HEALTH_CHECK_RESPONSE__INIT;
    if (request->service[0] &&
        strcmp(request->service, talweg__v1__planner__descriptor.name) != 0) {
        response.status = STATUS(SERVICE_UNKNOWN);
    } else if (tw_gateway_ready(exchange->gateway, &(tw_error){0})) {
        response.status = STATUS(SERVING);
    } else {
        response.status = STATUS(NOT_SERVING);
    }
    return response;
}

void tw_serve_health_check(tw_rpc *rpc) {
    if (rpc->headers_sent && !rpc->writing.pending) {
        tw_rpc_finish(rpc, NULL, NULL);
    }
    if (rpc->headers_sent || !await_request(rpc)) {
        return;
    }
    Grpc__Health__V1__HealthCheckResponse response = find_health(&rpc->exchange);
    if (response.status == STATUS(SERVICE_UNKNOWN)) {
        tw_error_set(&rpc->exchange.error, TW_ERROR_NOT_FOUND, "not_found", "service",
                     "there is no such service");
        tw_rpc_finish(rpc, NULL, &rpc->exchange.error);
    } else {
        tw_rpc_send_message(rpc, &response.base);
    }
}

void tw_serve_health_watch(tw_rpc *rpc) {
    if (rpc->writing.pending || !await_request(rpc)) {
        return;
    }
    Grpc__Health__V1__HealthCheckResponse response = find_health(&rpc->exchange);
    if ((int)response.status != rpc->health) {
        rpc->health = response.status;
        tw_rpc_send_message(rpc, &response.base);
    } else if (rpc->exchange.gateway->stopping) {
        tw_error cause;
        (void)tw_shutting_down(&cause);
        tw_rpc_finish(rpc, NULL, &cause);
    }
}
