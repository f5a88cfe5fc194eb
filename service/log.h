// One JSON object a line on standard error: time, level, event, then the given fields.
#pragma once

#include <stddef.h>

#include "planners/base/error.h"

typedef enum {
    TW_LOG_DEBUG,
    TW_LOG_INFO,
    TW_LOG_WARN,
    TW_LOG_ERROR,
} tw_log_level;

// By level, and then null.
extern const char *const TW_LOG_LEVEL_NAMES[];

typedef struct {
    const char *name;
    const char *text; // any bytes; the field is left out when it is null and `numeric` is false
    bool numeric;
    double number;
} tw_log_field;

#define TW_LOG_TEXT(key, value) ((tw_log_field){.name = (key), .text = (value)})
#define TW_LOG_NUMBER(key, value)                                                                  \
    ((tw_log_field){.name = (key), .numeric = true, .number = (double)(value)})
#define TW_LOG_CAUSE(error)                                                                        \
    TW_LOG_TEXT("code", (error)->code), TW_LOG_TEXT("error", (error)->message)

// tw_log(TW_LOG_INFO, "job_finished", TW_LOG_TEXT("job_id", id), TW_LOG_NUMBER("compute_ms", ms))
#define tw_log(level, event, ...)                                                                  \
    tw_log_write(level, event, (const tw_log_field[]){__VA_ARGS__},                                \
                 sizeof((const tw_log_field[]){__VA_ARGS__}) / sizeof(tw_log_field))
void tw_log_write(tw_log_level level, const char *event, const tw_log_field *fields, size_t count);

// Lines below this level are dropped. Set it before any thread starts.
void tw_log_set_level(tw_log_level level);
