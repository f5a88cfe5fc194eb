#include "api/cli/serve_flags.h"

#include <sched.h>

#include "storage/db.h"

#define DAY_S 86400.0
#define CENTURY_S (36500 * DAY_S)

enum {
    MAX_THREADS = 256,
    MAX_DEFAULT_WORKERS = 16,
    MAX_MIB = 1 << 20,
    MAX_COUNT = 100000000,
};

#define HEADING(title)                                                                             \
    { .flag.help = (title) }
#define AT(member) .offset = offsetof(tw_serve_settings, member)
#define TEXT(member) .type = TW_SETTING_TEXT, AT(member)
#define SWITCH(member) .type = TW_SETTING_SWITCH, AT(member)
#define CHOICE(member, names) .type = TW_SETTING_CHOICE, AT(member), .choices = (names)
#define COUNT(member, low, high)                                                                   \
    .type = TW_SETTING_COUNT, AT(member), .least = (low), .most = (high)
#define NUMBER(member, low, high)                                                                  \
    .type = TW_SETTING_NUMBER, AT(member), .least = (low), .most = (high)

static const char *const ROLE_NAMES[] = {"all", "api", "worker", NULL};

const tw_setting TW_SERVE_FLAGS[] = {
    HEADING("Storage"),
    {{"data-dir", "DIR", "Run a private PostgreSQL here [" TW_DEFAULT_DATA_DIR "]"},
     TEXT(service.data_dir)},
    {{"database-url", "URL", "Use this PostgreSQL with PostGIS instead"},
     TEXT(service.database_url)},
    {{"database-connections", "N", "Connections for requests and jobs"},
     COUNT(service.database_connections, 2, MAX_THREADS)},
    {{"database-wait-s", "SECONDS", "How long to wait for it at start"},
     NUMBER(service.database_wait_s, 0, DAY_S)},
    {{"database-timeout-s", "SECONDS", "Cancel a statement that takes longer"},
     NUMBER(service.database_timeout_s, 0.1, DAY_S)},
    {{"postgres-bin-dir", "DIR", "Where initdb and postgres are, if not in Debian's place"},
     TEXT(service.postgres_bin_dir)},
    {{"job-retention-s", "SECONDS", "Delete finished jobs after this; 0 for never"},
     NUMBER(service.job_retention_s, 0, CENTURY_S)},
    {{"event-retention-s", "SECONDS", "Delete events after this; 0 for never"},
     NUMBER(service.event_retention_s, 0, CENTURY_S)},

    HEADING("Listening"),
    {{"http", "HOST:PORT", "REST and the console; port 0 takes a free one"},
     TEXT(api.http_address)},
    {{"grpc", "HOST:PORT", "gRPC; \"off\" for none"}, TEXT(api.grpc_address)},
    {{"tls-cert", "FILE", "PEM certificate chain, for both"}, TEXT(api.tls_cert_file)},
    {{"tls-key", "FILE", "Its PEM private key"}, TEXT(api.tls_key_file)},
    {{"heartbeat-s", "SECONDS", "Keep idle streams open through proxies, this often"},
     COUNT(api.heartbeat_s, 1, 3600)},

    HEADING("Access"),
    {{"api-keys", "FILE", "Hashed API keys, from `talweg key`"}, TEXT(api.api_keys_file)},
    {{"jwt-keys", "FILE", "PEM public keys for RS256 bearer tokens"}, TEXT(api.jwt_keys_file)},
    {{"jwt-issuer", "TEXT", "The issuer that tokens must name"}, TEXT(api.jwt_issuer)},
    {{"jwt-audience", "TEXT", "The audience that tokens must name"}, TEXT(api.jwt_audience)},
    {{"allow-anonymous", NULL, "Listen beyond loopback with no credentials"},
     SWITCH(api.allow_anonymous)},
    {{"allowed-hosts", "NAME,...", "Host headers to accept, beyond loopback's"},
     TEXT(api.allowed_hosts)},
    {{"allowed-origins", "URL,...", "Web origins that may call the API"},
     TEXT(api.allowed_origins)},

    HEADING("Console"),
    {{"base-map-url", "URL", "Map tiles for browsers to show, with {z}, {x} and {y}"},
     TEXT(api.base_map_url)},
    {{"base-map-credit", "TEXT", "The credit that the base map asks for"},
     TEXT(api.base_map_credit)},

    HEADING("Work"),
    {{"role", "all|api|worker", "Answer requests, plan, or both"},
     CHOICE(service.role, ROLE_NAMES)},
    {{"workers", "N", "Threads for route, search and check jobs"},
     COUNT(service.workers, 0, MAX_THREADS)},
    {{"long-workers", "N", "Threads for rendezvous and simulate jobs"},
     COUNT(service.long_workers, 0, MAX_THREADS)},
    {{"replan-workers", "N", "Threads for replans"}, COUNT(service.replan_workers, 0, MAX_THREADS)},
    {{"lease-s", "SECONDS", "A silent replica loses its work after this"},
     NUMBER(service.lease_s, 0.5, 3600)},
    {{"shutdown-s", "SECONDS", "Time for running jobs to finish on SIGTERM"},
     NUMBER(service.shutdown_s, 0, DAY_S)},
    {{"log-level", "LEVEL", "debug, info, warn or error"}, CHOICE(log_level, TW_LOG_LEVEL_NAMES)},

    HEADING("Live flights"),
    {{"replan-lead-s", "SECONDS", "A replan leaves the old path this far ahead"},
     NUMBER(service.replan_lead_s, 0, 3600)},
    {{"room-to-react-s", "SECONDS", "Leave room for an aircraft that reports to swerve this long"},
     NUMBER(service.room_to_react_s, 0, 60)},
    {{"stray-horizontal-m", "METRES", "Replan when telemetry is this far off sideways"},
     NUMBER(service.stray_horizontal_m, 1, 1e5)},
    {{"stray-vertical-m", "METRES", "Or this far off in height"},
     NUMBER(service.stray_vertical_m, 1, 1e5)},
    {{"lost-link-s", "SECONDS", "An aircraft that is silent this long has lost its link"},
     NUMBER(service.lost_link_s, 1, 3600)},
    {{"silence-s", "SECONDS", "After this much silence it holds only its plan"},
     NUMBER(service.silence_s, 1, 86400)},

    HEADING("Sharing between owners"),
    {{"owner-worker-share", "SHARE", "Of the workers, what an owner gets however busy they are"},
     NUMBER(service.owner_worker_share, 0, 1)},
    {{"max-owner-workers", "N", "Running jobs of one owner in each pool; 0 for no limit"},
     COUNT(service.max_owner_workers, 0, MAX_THREADS)},
    {{"max-imposed-horizontal-m", "METRES", "The most separation one owner can ask of another"},
     NUMBER(service.max_imposed_horizontal_m, 1, 1e5)},
    {{"max-imposed-vertical-m", "METRES", "The same in height"},
     NUMBER(service.max_imposed_vertical_m, 1, 1e5)},
    {{"max-imposed-time-s", "SECONDS", "The largest error in time that an owner can commit"},
     NUMBER(service.max_imposed_time_s, 0, 600)},
    {{"max-owner-flights", "N", "Live flights of one owner; 0 for no limit"},
     COUNT(service.max_owner_flights, 0, MAX_COUNT)},
    {{"max-owner-airspace-km2h", "KM2H", "Area times hours that they may hold; 0 for no limit"},
     NUMBER(service.max_owner_airspace_km2h, 0, 1e12)},

    HEADING("Limits"),
    {{"max-queued-jobs", "N", "Waiting jobs of one caller"},
     COUNT(service.max_queued_jobs, 1, MAX_COUNT)},
    {{"job-memory-mib", "MIB", "Memory for planning one job"},
     COUNT(service.job_memory_mib, 1, MAX_MIB)},
    {{"terrain-cache-mib", "MIB", "Memory for loaded terrain tiles"},
     COUNT(service.terrain_cache_mib, 1, MAX_MIB)},
    {{"max-body-mib", "MIB", "A JSON body or gRPC message"}, COUNT(api.max_body_mib, 1, 1024)},
    {{"max-upload-mib", "MIB", "A terrain, zone or mission file"},
     COUNT(api.max_upload_mib, 1, 2047)},
    {{"max-connections", "N", "Open connections, on each server"},
     COUNT(api.max_connections, 1, 1000000)},
    {{"rate-per-s", "N", "Requests a second by one caller"}, COUNT(api.rate_per_s, 1, MAX_COUNT)},
    {{"client-timeout-s", "SECONDS", "Drop a client that stalls for this long"},
     COUNT(api.client_timeout_s, 1, DAY_S)},
    {.flag.help = NULL},
};

static unsigned default_workers(void) {
    cpu_set_t allowed;
    int cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
    // One more than the cores, since each job also waits for the disk.
    return cores < MAX_DEFAULT_WORKERS ? (unsigned)cores + 1 : MAX_DEFAULT_WORKERS;
}

tw_serve_settings tw_serve_defaults(void) {
    tw_config service = {
        .database_connections = 12,
        .database_wait_s = 10,
        .database_timeout_s = TW_DEFAULT_STATEMENT_TIMEOUT_S,
        .job_retention_s = 30 * DAY_S,
        .event_retention_s = 7 * DAY_S,
        .workers = default_workers(),
        .long_workers = 1,
        .replan_workers = 2,
        .lease_s = 6,
        .shutdown_s = 1,
        .replan_lead_s = 2,
        .room_to_react_s = 6,
        .stray_horizontal_m = 50,
        .stray_vertical_m = 20,
        .lost_link_s = 10,
        .silence_s = 120,
        .owner_worker_share = 0.25,
        .max_imposed_horizontal_m = 500,
        .max_imposed_vertical_m = 150,
        .max_imposed_time_s = 120,
        .max_queued_jobs = 10000,
        .job_memory_mib = 1024,
        .terrain_cache_mib = 512,
    };
    tw_api_config api = {
        .http_address = "127.0.0.1:8080",
        .grpc_address = "127.0.0.1:50051",
        .max_body_mib = TW_DEFAULT_MAX_BODY_MIB,
        .max_upload_mib = TW_DEFAULT_MAX_UPLOAD_MIB,
        .max_connections = TW_DEFAULT_MAX_CONNECTIONS,
        .rate_per_s = TW_DEFAULT_RATE_PER_S,
        .client_timeout_s = TW_DEFAULT_CLIENT_TIMEOUT_S,
        .heartbeat_s = TW_DEFAULT_HEARTBEAT_S,
    };
    return (tw_serve_settings){service, api, TW_LOG_INFO};
}
