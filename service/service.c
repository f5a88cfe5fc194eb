#include "service/service.h"

#include <malloc.h>
#include <stdlib.h>

#include "service/airspace/forecast_cache.h"
#include "service/airspace/terrain_cache.h"
#include "service/airspace/zone_cache.h"
#include "service/bus.h"
#include "service/flights/hooks.h"
#include "service/flights/owners.h"
#include "service/jobs/queue.h"
#include "service/jobs/watch.h"
#include "service/log.h"
#include "service/workers.h"
#include "storage/cluster.h"
#include "storage/migrate.h"
#include "storage/session.h"
#include "storage/system/clock.h"

#define CONNECT_INTERVAL_S 0.25
#define CLUSTER_CHECK_INTERVAL_S 0.5
#define HOUSEKEEPING_INTERVAL_S 2.0

enum {
    EXPIRY_BATCH = 500
};

static bool keep_cluster(void *cluster) {
    bool had_died;
    tw_error error;
    if (!tw_cluster_revive(cluster, &had_died, &error)) {
        tw_log(TW_LOG_ERROR, "postgres_restart_failed", TW_LOG_CAUSE(&error));
    } else if (had_died) {
        tw_log(TW_LOG_WARN, "postgres_restarted", TW_LOG_TEXT("url", tw_cluster_url(cluster)));
    }
    return false;
}

static bool start_cluster(tw_service *service, tw_error *error) {
    tw_config *config = &service->config;
    service->cluster = tw_cluster_start(config->data_dir, config->postgres_bin_dir, error);
    if (!service->cluster) {
        return false;
    }
    config->database_url = tw_cluster_url(service->cluster);
    tw_log(TW_LOG_INFO, "postgres_started", TW_LOG_TEXT("url", config->database_url));
    tw_workers_setup setup = {.name = "cluster",
                              .count = 1,
                              .step = keep_cluster,
                              .context = service->cluster,
                              .poll_s = CLUSTER_CHECK_INTERVAL_S};
    service->cluster_keeper = tw_workers_start(&setup, error);
    return service->cluster_keeper != NULL;
}

static tw_db *try_database(const tw_service *service, tw_error *error) {
    tw_error warning = {0};
    if (!service->cluster &&
        !tw_session_check_server(service->config.database_url, &warning, error)) {
        return NULL;
    }
    if (warning.kind != TW_ERROR_NONE) {
        tw_log(TW_LOG_WARN, "database_unfit", TW_LOG_CAUSE(&warning));
    }
    return tw_db_acquire(service->pool, error);
}

static tw_db *await_database(const tw_service *service, tw_error *error) {
    double deadline_s = tw_monotonic_s() + service->config.database_wait_s;
    tw_db *db = try_database(service, error);
    if (!db && error->kind == TW_ERROR_UNAVAILABLE) {
        tw_log(TW_LOG_WARN, "database_awaited", TW_LOG_CAUSE(error));
    }
    while (!db && error->kind == TW_ERROR_UNAVAILABLE && tw_monotonic_s() < deadline_s) {
        tw_sleep_s(CONNECT_INTERVAL_S);
        db = try_database(service, error);
    }
    return db;
}

static bool open_database(tw_service *service, tw_error *error) {
    const tw_config *config = &service->config;
    tw_db_set_default_timeout(config->database_timeout_s);
    if (!config->database_url && !start_cluster(service, error)) {
        return false;
    }
    // libpq's own message would put the password in the log.
    if (!tw_db_url_is_valid(config->database_url)) {
        return tw_invalid(error, NULL,
                          "--database-url must look like postgresql://USER:PASSWORD@HOST/DATABASE");
    }
    service->pool = tw_pool_create(config->database_url, config->database_connections);
    if (!service->pool) {
        return tw_no_memory(error);
    }
    tw_db *db = await_database(service, error);
    size_t applied = 0;
    bool migrated = db && tw_migrate(db, &applied, error);
    tw_db_release(db);
    if (migrated && applied) {
        tw_log(TW_LOG_INFO, "migrated", TW_LOG_NUMBER("migrations", applied));
    }
    return migrated;
}

static bool create_parts(tw_service *service, tw_error *error) {
    const tw_config *config = &service->config;
    service->bus = tw_bus_create(config->database_url);
    service->terrain =
        tw_terrain_cache_create(config->database_url, config->terrain_cache_mib * TW_MIB);
    service->zones = tw_zone_cache_create();
    service->forecasts = tw_forecast_cache_create(config->terrain_cache_mib * TW_MIB);
    return (service->bus && service->terrain && service->zones && service->forecasts) ||
           tw_no_memory(error);
}

static bool expire_jobs(const tw_service *service) {
    tw_error error;
    size_t count = 0;
    tw_db *db = tw_db_acquire(service->pool, &error);
    if (db && !tw_jobs_expire(db, service->config.job_retention_s, EXPIRY_BATCH, &count, &error)) {
        tw_log(TW_LOG_WARN, "expiry_failed", TW_LOG_CAUSE(&error));
    }
    tw_db_release(db);
    return count == EXPIRY_BATCH;
}

static bool keep_house(void *context) {
    const tw_service *service = context;
    if (service->config.job_retention_s > 0 && tw_service_ready(service) && expire_jobs(service)) {
        return true;
    }
    // Otherwise each thread's heap would stay as large as its largest job or upload.
    malloc_trim(0);
    return false;
}

static bool start_housekeeper(tw_service *service, tw_error *error) {
    tw_workers_setup setup = {.name = "housekeeper",
                              .count = 1,
                              .step = keep_house,
                              .context = service,
                              .poll_s = HOUSEKEEPING_INTERVAL_S};
    service->housekeeper = tw_workers_start(&setup, error);
    return service->housekeeper != NULL;
}

tw_service *tw_service_start(const tw_config *config, tw_error *error) {
    tw_service *service = calloc(1, sizeof *service);
    if (!service) {
        (void)tw_no_memory(error);
        return NULL;
    }
    service->config = *config;
    tw_owners_set_imposed_limit(config);
    if (!open_database(service, error) || !create_parts(service, error) ||
        !tw_job_watches_create(service, error) || !tw_job_queue_create(service, error) ||
        !tw_flights_start(service, error) || !tw_bus_start(service->bus, error) ||
        !tw_job_queue_start(service->jobs, error) || !start_housekeeper(service, error)) {
        tw_service_stop(service);
        return NULL;
    }
    return service;
}

void tw_service_drain(tw_service *service) {
    tw_job_queue_drain(service->jobs);
}

void tw_service_stop(tw_service *service) {
    if (!service) {
        return;
    }
    tw_workers_stop(service->housekeeper);
    tw_job_queue_stop(service->jobs);
    tw_bus_stop(service->bus);
    tw_flights_stop(service);
    tw_job_queue_free(service->jobs);
    tw_job_watches_free(service->watches);
    tw_bus_free(service->bus);
    tw_zone_cache_free(service->zones);
    tw_terrain_cache_free(service->terrain);
    tw_forecast_cache_free(service->forecasts);
    tw_pool_free(service->pool);
    tw_workers_stop(service->cluster_keeper);
    tw_cluster_stop(service->cluster);
    free(service);
}

bool tw_service_ready(const tw_service *service) {
    return tw_bus_connected(service->bus);
}
