#include "api/gateway.h"

#include <math.h>

#include "api/console/base_map.h"
#include "api/exchange.h"
#include "api/local_file.h"
#include "storage/system/clock.h"

enum {
    QUICK_THREADS = 8,
    SLOW_THREADS = 2,
    SLOW_NICENESS = 5,
    IDLE_POLL_S = 60,
};
static const double timer_period_s = 0.1;

static void fill_defaults(tw_api_config *config) {
    const struct {
        unsigned *setting, fallback;
    } limits[] = {
        {&config->max_body_mib, TW_DEFAULT_MAX_BODY_MIB},
        {&config->max_upload_mib, TW_DEFAULT_MAX_UPLOAD_MIB},
        {&config->max_connections, TW_DEFAULT_MAX_CONNECTIONS},
        {&config->rate_per_s, TW_DEFAULT_RATE_PER_S},
        {&config->client_timeout_s, TW_DEFAULT_CLIENT_TIMEOUT_S},
        {&config->heartbeat_s, TW_DEFAULT_HEARTBEAT_S},
    };
    for (size_t i = 0; i < sizeof limits / sizeof *limits; i++) {
        if (*limits[i].setting == 0) {
            *limits[i].setting = limits[i].fallback;
        }
    }
}

static bool load_pem(tw_arena *arena, const char *path, const char **text, tw_error *error) {
    tw_file file;
    if (!tw_local_file_read(path, arena, &file, error)) {
        return false;
    }
    *text = file.data;
    return true;
}

static bool load_tls(tw_gateway *gateway, tw_error *error) {
    const tw_api_config *config = &gateway->config;
    if (!config->tls_cert_file || !config->tls_key_file) {
        return (!config->tls_cert_file && !config->tls_key_file) ||
               tw_invalid(error, NULL, "give --tls-cert and --tls-key together");
    }
    return load_pem(&gateway->arena, config->tls_cert_file, &gateway->tls_cert, error) &&
           load_pem(&gateway->arena, config->tls_key_file, &gateway->tls_key, error);
}

static void wake_lane(void *lane, const tw_task *task) {
    (void)task;
    tw_workers_wake(((tw_lane *)lane)->workers);
}

static bool run_lane(void *lane) {
    return tw_queue_run_one(&((tw_lane *)lane)->queue);
}

static bool start_lane(tw_lane *lane, const char *name, size_t threads, int niceness,
                       tw_error *error) {
    tw_queue_init(&lane->queue, wake_lane, lane);
    tw_workers_setup setup = {.name = name,
                              .count = threads,
                              .step = run_lane,
                              .context = lane,
                              .poll_s = IDLE_POLL_S,
                              .niceness = niceness};
    lane->workers = tw_workers_start(&setup, error);
    return lane->workers != NULL;
}

static bool keep_time(void *context) {
    tw_gateway *gateway = context;
    tw_exchange_end_waits(gateway, tw_monotonic_s());
    tw_access_refresh(gateway->access);
    return false;
}

static bool prepare_console(tw_gateway *gateway, tw_error *error) {
    if (!tw_base_map_check(&gateway->config, error)) {
        return false;
    }
    gateway->console_policy = tw_console_policy(&gateway->config, &gateway->arena);
    gateway->console_settings = tw_console_settings(&gateway->config, &gateway->arena);
    return (gateway->console_policy && gateway->console_settings) || tw_no_memory(error);
}

bool tw_gateway_open(tw_gateway *gateway, const tw_api_config *config, tw_service *service,
                     tw_error *error) {
    *gateway = (tw_gateway){
        .config = *config, .service = service, .waits_lock = PTHREAD_MUTEX_INITIALIZER};
    fill_defaults(&gateway->config);
    if (!prepare_console(gateway, error)) {
        return false;
    }
    gateway->access = tw_access_open(&gateway->config, error);
    if (!gateway->access || !load_tls(gateway, error) ||
        !start_lane(&gateway->quick, "api-quick", QUICK_THREADS, 0, error) ||
        !start_lane(&gateway->slow, "api-slow", SLOW_THREADS, SLOW_NICENESS, error)) {
        return false;
    }
    tw_workers_setup timer = {.name = "api-timer",
                              .count = 1,
                              .step = keep_time,
                              .context = gateway,
                              .poll_s = timer_period_s};
    gateway->timer = tw_workers_start(&timer, error);
    return gateway->timer != NULL;
}

bool tw_gateway_ready(const tw_gateway *gateway, tw_error *error) {
    if (gateway->stopping) {
        return tw_shutting_down(error);
    }
    return tw_service_ready(gateway->service) ||
           tw_fail(error, TW_ERROR_UNAVAILABLE, "unavailable", NULL,
                   "the database is not answering, or is read-only");
}

void tw_gateway_drain(tw_gateway *gateway) {
    gateway->stopping = true;
    tw_exchange_end_waits(gateway, INFINITY);
}

void tw_gateway_close(tw_gateway *gateway) {
    tw_workers_stop(gateway->timer);
    tw_workers_stop(gateway->quick.workers);
    tw_workers_stop(gateway->slow.workers);
    tw_access_close(gateway->access);
    tw_arena_free(&gateway->arena);
}
