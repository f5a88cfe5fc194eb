#include "service/metrics.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "service/version.h"

// Rows of one family stand together, and the first has the help text. A name that ends in "_total"
// is a counter, and any other a gauge.
typedef struct {
    const char *name, *labels, *help;
} description;

static const description METRICS[TW_METRIC_COUNT] = {
    [TW_METRIC_REST_OK] = {"requests_total", "{api=\"rest\",outcome=\"ok\"}", "Requests answered."},
    [TW_METRIC_REST_REFUSED] = {"requests_total", "{api=\"rest\",outcome=\"refused\"}", NULL},
    [TW_METRIC_REST_FAILED] = {"requests_total", "{api=\"rest\",outcome=\"failed\"}", NULL},
    [TW_METRIC_GRPC_OK] = {"requests_total", "{api=\"grpc\",outcome=\"ok\"}", NULL},
    [TW_METRIC_GRPC_REFUSED] = {"requests_total", "{api=\"grpc\",outcome=\"refused\"}", NULL},
    [TW_METRIC_GRPC_FAILED] = {"requests_total", "{api=\"grpc\",outcome=\"failed\"}", NULL},
    [TW_METRIC_STREAMS] = {"streams", "", "Open event and telemetry streams."},
    [TW_METRIC_STREAMS_CUT] = {"streams_cut_total", "", "Streams ended for reading too slowly."},
    [TW_METRIC_JOBS_SUBMITTED] = {"jobs_submitted_total", "", "Jobs accepted."},
    [TW_METRIC_JOBS_SUCCEEDED] = {"jobs_finished_total", "{state=\"succeeded\"}", "Jobs finished."},
    [TW_METRIC_JOBS_NO_ROUTE] = {"jobs_finished_total", "{state=\"no_route\"}", NULL},
    [TW_METRIC_JOBS_FAILED] = {"jobs_finished_total", "{state=\"failed\"}", NULL},
    [TW_METRIC_JOBS_CANCELLED] = {"jobs_finished_total", "{state=\"cancelled\"}", NULL},
    [TW_METRIC_JOBS_RUNNING] = {"jobs_running", "", "Jobs that this replica is running."},
    [TW_METRIC_LEASES_EXPIRED] = {"leases_expired_total", "", "Jobs taken from silent workers."},
    [TW_METRIC_ROUTE_QUEUE_DEPTH] = {"queue_depth", "{pool=\"route\"}",
                                     "Jobs waiting for any replica."},
    [TW_METRIC_LONG_QUEUE_DEPTH] = {"queue_depth", "{pool=\"long\"}", NULL},
    [TW_METRIC_ROUTE_QUEUE_AGE] = {"queue_age_seconds", "{pool=\"route\"}",
                                   "Age of the oldest waiting job."},
    [TW_METRIC_LONG_QUEUE_AGE] = {"queue_age_seconds", "{pool=\"long\"}", NULL},
    [TW_METRIC_VERIFIER_REJECTIONS] = {"verifier_rejections_total", "",
                                       "Plans that the verifier kept from leaving."},
    [TW_METRIC_REPLANS_REPLANNED] = {"replans_total", "{outcome=\"replanned\"}", "Replans stored."},
    [TW_METRIC_REPLANS_NO_ROUTE] = {"replans_total", "{outcome=\"no_route\"}", NULL},
    [TW_METRIC_REPORTS] = {"reports_total", "", "Telemetry reports answered with a receipt."},
    [TW_METRIC_LOST_LINKS] = {"alerts_total", "{type=\"lost_link\"}",
                              "Aircraft that entered a state of alert."},
    [TW_METRIC_NONCONFORMANCES] = {"alerts_total", "{type=\"nonconforming\"}", NULL},
    [TW_METRIC_TERRAIN_CACHE_BYTES] = {"terrain_cache_bytes", "", "Memory held by loaded tiles."},
    [TW_METRIC_TILE_LOADS] = {"tile_loads_total", "", "Tiles read from the database."},
    [TW_METRIC_DATABASE_UP] = {"database_up", "", "Whether the database answers."},
};

static const description LATENCIES[TW_LATENCY_COUNT] = {
    [TW_LATENCY_REQUEST] = {"request_seconds", "", "Time to answer a request."},
    [TW_LATENCY_QUEUE] = {"queue_wait_seconds", "", "Time from a job's acceptance to its start."},
    [TW_LATENCY_PLANNING] = {"planning_seconds", "", "Time to plan and verify a job."},
    [TW_LATENCY_REPLAN] = {"replan_seconds", "", "Time from a change to the stored replan."},
};

static const double BUCKETS_S[] = {0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25,
                                   0.5,   1,      2.5,   5,    10,    30,   60};

enum {
    BUCKET_COUNT = sizeof BUCKETS_S / sizeof *BUCKETS_S
};

static atomic_llong values[TW_METRIC_COUNT];
static struct { atomic_llong counts[BUCKET_COUNT + 1], sum_us; } histograms[TW_LATENCY_COUNT];

void tw_metric_add(tw_metric metric, int64_t change) {
    values[metric] += change;
}

void tw_metric_set(tw_metric metric, int64_t value) {
    values[metric] = value;
}

void tw_latency_observe(tw_latency latency, double seconds) {
    size_t bucket = 0;
    while (bucket < BUCKET_COUNT && seconds > BUCKETS_S[bucket]) {
        bucket++;
    }
    histograms[latency].counts[bucket]++;
    histograms[latency].sum_us += seconds > 0 ? (long long)(seconds * 1e6) : 0;
}

static void write_heading(FILE *out, const char *prefix, const char *name, const char *type,
                          const char *help) {
    fprintf(out, "# HELP %s_%s %s\n# TYPE %s_%s %s\n", prefix, name, help, prefix, name, type);
}

static void write_metric(FILE *out, tw_metric metric) {
    const description *about = &METRICS[metric];
    if (about->help) {
        const char *type = strstr(about->name, "_total") ? "counter" : "gauge";
        write_heading(out, "talweg", about->name, type, about->help);
    }
    fprintf(out, "talweg_%s%s %lld\n", about->name, about->labels, values[metric]);
}

static void write_histogram(FILE *out, tw_latency latency) {
    const char *name = LATENCIES[latency].name;
    write_heading(out, "talweg", name, "histogram", LATENCIES[latency].help);
    long long count = 0;
    for (size_t i = 0; i < BUCKET_COUNT; i++) {
        count += histograms[latency].counts[i];
        fprintf(out, "talweg_%s_bucket{le=\"%g\"} %lld\n", name, BUCKETS_S[i], count);
    }
    count += histograms[latency].counts[BUCKET_COUNT];
    fprintf(out, "talweg_%s_bucket{le=\"+Inf\"} %lld\n", name, count);
    fprintf(out, "talweg_%s_sum %.6f\n", name, (double)histograms[latency].sum_us / 1e6);
    fprintf(out, "talweg_%s_count %lld\n", name, count);
}

static long resident_bytes(void) {
    char line[128] = "";
    FILE *file = fopen("/proc/self/statm", "re");
    if (!file) {
        return 0;
    }
    const char *resident = fgets(line, sizeof line, file) ? strchr(line, ' ') : NULL;
    fclose(file);
    return resident ? strtol(resident, NULL, 10) * sysconf(_SC_PAGESIZE) : 0;
}

static void write_process(FILE *out) {
    write_heading(out, "talweg", "build_info", "gauge", "The running release.");
    fprintf(out, "talweg_build_info{version=\"%s\"} 1\n", tw_version());
    write_heading(out, "process", "resident_memory_bytes", "gauge", "Resident memory.");
    fprintf(out, "process_resident_memory_bytes %ld\n", resident_bytes());
    write_heading(out, "process", "cpu_seconds_total", "counter", "User and system time.");
    fprintf(out, "process_cpu_seconds_total %.3f\n", (double)clock() / CLOCKS_PER_SEC);
}

char *tw_metrics_text(tw_arena *arena) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out) {
        return NULL;
    }
    for (tw_metric metric = 0; metric < TW_METRIC_COUNT; metric++) {
        write_metric(out, metric);
    }
    for (tw_latency latency = 0; latency < TW_LATENCY_COUNT; latency++) {
        write_histogram(out, latency);
    }
    write_process(out);
    bool complete = !ferror(out);
    complete = fclose(out) == 0 && complete;
    char *copy = complete ? tw_arena_text(arena, text, size) : NULL;
    free(text);
    return copy;
}
