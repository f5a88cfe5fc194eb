// This process's Prometheus metrics. Any thread may call these, and none of them blocks.
#pragma once

#include <stdint.h>

#include "planners/base/arena.h"

typedef enum {
    TW_METRIC_REST_OK,
    TW_METRIC_REST_REFUSED, // 4xx
    TW_METRIC_REST_FAILED,  // 5xx
    TW_METRIC_GRPC_OK,
    TW_METRIC_GRPC_REFUSED,
    TW_METRIC_GRPC_FAILED,
    TW_METRIC_STREAMS, // open now
    TW_METRIC_STREAMS_CUT,
    TW_METRIC_JOBS_SUBMITTED,
    TW_METRIC_JOBS_SUCCEEDED,
    TW_METRIC_JOBS_NO_ROUTE,
    TW_METRIC_JOBS_FAILED,
    TW_METRIC_JOBS_CANCELLED,
    TW_METRIC_JOBS_RUNNING,
    TW_METRIC_LEASES_EXPIRED,
    TW_METRIC_ROUTE_QUEUE_DEPTH,
    TW_METRIC_LONG_QUEUE_DEPTH,
    TW_METRIC_ROUTE_QUEUE_AGE,
    TW_METRIC_LONG_QUEUE_AGE,
    TW_METRIC_VERIFIER_REJECTIONS,
    TW_METRIC_REPLANS_REPLANNED,
    TW_METRIC_REPLANS_NO_ROUTE,
    TW_METRIC_REPORTS,
    TW_METRIC_LOST_LINKS,
    TW_METRIC_NONCONFORMANCES,
    TW_METRIC_TERRAIN_CACHE_BYTES,
    TW_METRIC_TILE_LOADS,
    TW_METRIC_DATABASE_UP,
    TW_METRIC_COUNT
} tw_metric;

typedef enum {
    TW_LATENCY_REQUEST,
    TW_LATENCY_QUEUE,
    TW_LATENCY_PLANNING,
    TW_LATENCY_REPLAN, // from the change to the stored revision
    TW_LATENCY_COUNT
} tw_latency;

void tw_metric_add(tw_metric metric, int64_t change);
void tw_metric_set(tw_metric metric, int64_t value);
void tw_latency_observe(tw_latency latency, double seconds);

// The text exposition format, or null when memory runs out.
char *tw_metrics_text(tw_arena *arena);
