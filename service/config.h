// How the service is set up. api/cli/serve_flags.c has each member's flag, default and meaning.
#pragma once

#include <stdbool.h>

typedef enum {
    TW_ROLE_ALL,
    TW_ROLE_API,    // answers requests and plans nothing
    TW_ROLE_WORKER, // runs jobs and replans
} tw_role;

typedef struct {
    const char *database_url; // null for a private cluster in `data_dir`
    const char *data_dir, *postgres_bin_dir;
    double database_wait_s, database_timeout_s;
    unsigned database_connections;
    tw_role role;

    unsigned workers, long_workers, replan_workers;
    double lease_s, shutdown_s;
    unsigned max_queued_jobs;
    unsigned job_memory_mib, terrain_cache_mib;
    double job_retention_s, event_retention_s; // 0 keeps them for ever

    double owner_worker_share;
    unsigned max_owner_workers, max_owner_flights; // 0 for no limit
    double max_owner_airspace_km2h;                // 0 for no limit
    double max_imposed_horizontal_m, max_imposed_vertical_m, max_imposed_time_s;

    double replan_lead_s, room_to_react_s;
    double stray_horizontal_m, stray_vertical_m;
    double lost_link_s, silence_s;
} tw_config;

#define TW_MIB ((size_t)1 << 20)
