#include "service/log.h"

#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MAX_TEXT_BYTES = 600,
    SIGNIFICANT_DIGITS = 10,
};

#define LARGEST_EXACT_INTEGER 9e15

const char *const TW_LOG_LEVEL_NAMES[] = {"debug", "info", "warn", "error", NULL};

static tw_log_level least_level = TW_LOG_INFO;

void tw_log_set_level(tw_log_level level) {
    least_level = level;
}

static json_t *time_value(void) {
    struct timespec now;
    struct tm utc;
    char text[32];
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(text, sizeof text, "%FT%T", gmtime_r(&now.tv_sec, &utc));
    return json_sprintf("%s.%03ldZ", text, now.tv_nsec / 1000000);
}

static json_t *text_value(const char *text) {
    char copy[MAX_TEXT_BYTES];
    snprintf(copy, sizeof copy, "%s", text);
    tw_trim_partial_utf8(copy);
    json_t *value = json_string(copy);
    if (value) {
        return value;
    }
    for (char *byte = copy; *byte; byte++) {
        if (*byte & 0x80) {
            *byte = '?';
        }
    }
    return json_string(copy);
}

static json_t *number_value(double number) {
    bool whole = number == floor(number) && fabs(number) < LARGEST_EXACT_INTEGER;
    return whole ? json_integer((json_int_t)number) : json_real(number);
}

void tw_log_write(tw_log_level level, const char *event, const tw_log_field *fields, size_t count) {
    if (level < least_level) {
        return;
    }
    json_t *line = json_pack("{s:o, s:s, s:s}", "time", time_value(), "level",
                             TW_LOG_LEVEL_NAMES[level], "event", event);
    for (const tw_log_field *field = fields; field < fields + count; field++) {
        if (field->numeric) {
            json_object_set_new(line, field->name, number_value(field->number));
        } else if (field->text) {
            json_object_set_new(line, field->name, text_value(field->text));
        }
    }
    char *text = json_dumps(line, JSON_COMPACT | JSON_REAL_PRECISION(SIGNIFICANT_DIGITS));
    if (text) {
        // One write, so that lines from several threads or replicas never mix.
        size_t length = strlen(text);
        text[length] = '\n';
        fwrite(text, 1, length + 1, stderr);
    }
    free(text);
    json_decref(line);
}
