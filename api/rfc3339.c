#include "api/rfc3339.h"

#include <ctype.h>
#include <string.h>
#include <time.h>

enum {
    NANOS_PER_SECOND = 1000000000,
    TM_BASE_YEAR = 1900,
};

// Reads exactly `digits` digits that make at most `most`.
static bool read_number(const char **text, int digits, int most, int *number) {
    *number = 0;
    for (; digits > 0; digits--, ++*text) {
        if (!isdigit((unsigned char)**text)) {
            return false;
        }
        *number = *number * 10 + (**text - '0');
    }
    return *number <= most;
}

static bool skip_one_of(const char **text, const char *characters) {
    bool found = **text && strchr(characters, **text);
    *text += found;
    return found;
}

// Seconds since 1970 at the start of the day.
static bool read_date(const char **text, int64_t *seconds) {
    int year, month, day;
    if (!read_number(text, 4, 9999, &year) || !skip_one_of(text, "-") ||
        !read_number(text, 2, 12, &month) || !skip_one_of(text, "-") ||
        !read_number(text, 2, 31, &day)) {
        return false;
    }
    struct tm date = {.tm_year = year - TM_BASE_YEAR, .tm_mon = month - 1, .tm_mday = day};
    *seconds = timegm(&date);
    // timegm turns 30 February into a day in March.
    return date.tm_mon == month - 1 && date.tm_mday == day;
}

static bool read_hours_and_minutes(const char **text, int *seconds) {
    int hours, minutes;
    if (!read_number(text, 2, 23, &hours) || !skip_one_of(text, ":") ||
        !read_number(text, 2, 59, &minutes)) {
        return false;
    }
    *seconds = (hours * 60 + minutes) * 60;
    return true;
}

static bool read_fraction(const char **text, int32_t *nanos) {
    *nanos = 0;
    if (!skip_one_of(text, ".")) {
        return true;
    }
    const char *first = *text;
    for (int worth = NANOS_PER_SECOND / 10; isdigit((unsigned char)**text); worth /= 10, ++*text) {
        *nanos += (**text - '0') * worth;
    }
    return *text > first;
}

static bool read_offset(const char **text, int *seconds) {
    *seconds = 0;
    if (skip_one_of(text, "Zz")) {
        return true;
    }
    int sign = **text == '-' ? -1 : 1;
    if (!skip_one_of(text, "+-") || !read_hours_and_minutes(text, seconds)) {
        return false;
    }
    *seconds *= sign;
    return true;
}

bool tw_rfc3339_read(const char *text, Google__Protobuf__Timestamp *time) {
    int64_t day_s;
    int minute_s, second, offset_s;
    if (!read_date(&text, &day_s) || !skip_one_of(&text, "Tt ") ||
        !read_hours_and_minutes(&text, &minute_s) || !skip_one_of(&text, ":") ||
        !read_number(&text, 2, 60, &second) || !read_fraction(&text, &time->nanos) ||
        !read_offset(&text, &offset_s) || *text) {
        return false;
    }
    time->seconds = day_s + minute_s + second - offset_s;
    return tw_rfc3339_in_range(time);
}

void tw_rfc3339_write(tw_buffer *out, const Google__Protobuf__Timestamp *time) {
    time_t seconds = time->seconds;
    struct tm utc = {0};
    gmtime_r(&seconds, &utc);
    tw_buffer_printf(out, "%04d-%02d-%02dT%02d:%02d:%02d", utc.tm_year + TM_BASE_YEAR,
                     utc.tm_mon + 1, utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec);
    if (time->nanos) {
        int fraction = time->nanos, digits = 9;
        for (; fraction % 1000 == 0; fraction /= 1000) {
            digits -= 3;
        }
        tw_buffer_printf(out, ".%0*d", digits, fraction);
    }
    tw_buffer_text(out, "Z");
}

bool tw_rfc3339_in_range(const Google__Protobuf__Timestamp *time) {
    static const int64_t year_1_s = -62135596800, year_10000_s = 253402300800;
    return time->seconds >= year_1_s && time->seconds < year_10000_s && time->nanos >= 0 &&
           time->nanos < NANOS_PER_SECOND;
}
