#include "service/engine/schedule.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "proto/message.h"
#include "service/engine/zones.h"

enum {
    DAYS_PER_WEEK = 7,
    EVERY_DAY = (1 << DAYS_PER_WEEK) - 1,
    EPOCH_WEEKDAY = 3, // 1970-01-01 was a Thursday, and Monday is 0
    // Over a longer span, daily hours count as the whole day.
    MOST_DAYS_EXPANDED = 62
};
static const double MINUTE_S = 60, HOUR_S = 3600, DAY_S = 86400;
// The years 1 to 9999, which a Timestamp can hold.
static const tw_range CALENDAR_S = {-62135596800.0, 253402300800.0};

typedef struct {
    tw_range span_s;
    unsigned days;    // bit 0 is Monday; 0 for a rule that holds throughout its span
    tw_range hours_s; // from UTC midnight of such a day
} rule;

struct tw_schedule {
    rule *items;
    size_t count, capacity;
};

static bool take_two_digits(const char **text, int most, double *value) {
    const char *at = *text;
    if (!isdigit((unsigned char)at[0]) || !isdigit((unsigned char)at[1])) {
        return false;
    }
    *value = (at[0] - '0') * 10 + (at[1] - '0');
    *text += 2;
    return *value <= most;
}

static bool take_clock(const char **text, double *seconds) {
    double hours, minutes;
    if (!take_two_digits(text, 24, &hours) || *(*text)++ != ':' ||
        !take_two_digits(text, 59, &minutes)) {
        return false;
    }
    *seconds = hours * HOUR_S + minutes * MINUTE_S;
    return true;
}

bool tw_time_of_day_parse(const char *text, double *local_s, double *offset_s) {
    double seconds = 0;
    if (!take_clock(&text, local_s)) {
        return false;
    }
    if (*text == ':') {
        text++;
        if (!take_two_digits(&text, 60, &seconds)) {
            return false;
        }
        if (*text == '.') {
            seconds += strtod(text, NULL);
            text += 1 + strspn(text + 1, "0123456789");
        }
    }
    *local_s += seconds;
    *offset_s = 0;
    char sign = *text++;
    bool has_offset = sign == '+' || sign == '-';
    if (has_offset ? !take_clock(&text, offset_s) : toupper((unsigned char)sign) != 'Z') {
        return false;
    }
    *offset_s *= sign == '-' ? -1 : 1;
    return *text == '\0' && *local_s <= DAY_S;
}

static bool read_span(const Google__Protobuf__Timestamp *from,
                      const Google__Protobuf__Timestamp *until, tw_range *span_s, tw_error *error) {
    *span_s =
        (tw_range){tw_timestamp_seconds(from, -INFINITY), tw_timestamp_seconds(until, INFINITY)};
    if (from && !(span_s->low >= CALENDAR_S.low && span_s->low <= CALENDAR_S.high)) {
        return tw_invalid(error, "active_from", "must lie in the years 1 to 9999");
    }
    if (until && !(span_s->high >= CALENDAR_S.low && span_s->high <= CALENDAR_S.high)) {
        return tw_invalid(error, "active_until", "must lie in the years 1 to 9999");
    }
    return span_s->low < span_s->high ||
           tw_invalid(error, "active_until", "the zone's active time must end after it begins");
}

static bool read_time(const char *text, const char *field, double *utc_s, tw_error *error) {
    double local_s, offset_s;
    if (!tw_time_of_day_parse(text, &local_s, &offset_s)) {
        return tw_invalid(error, field,
                          "must be a time of day with its offset, such as 08:00Z or 17:30+01:00");
    }
    *utc_s = local_s - offset_s;
    return true;
}

static bool read_daily(const Talweg__V1__DailyPeriod *daily, rule *into, tw_error *error) {
    into->days = daily->n_days ? 0 : EVERY_DAY;
    for (size_t i = 0; i < daily->n_days; i++) {
        if (daily->days[i] < TALWEG__V1__WEEKDAY__WEEKDAY_MON ||
            daily->days[i] > TALWEG__V1__WEEKDAY__WEEKDAY_SUN) {
            return tw_invalid(error, "days", "must each be mon, tue, wed, thu, fri, sat or sun");
        }
        into->days |= 1U << (daily->days[i] - TALWEG__V1__WEEKDAY__WEEKDAY_MON);
    }
    if (!read_time(daily->start_time, "start_time", &into->hours_s.low, error) ||
        !read_time(daily->end_time, "end_time", &into->hours_s.high, error)) {
        return false;
    }
    while (into->hours_s.high <= into->hours_s.low) {
        into->hours_s.high += DAY_S;
    }
    return true;
}

static tw_range overlap(tw_range a, tw_range b) {
    return (tw_range){tw_max(a.low, b.low), tw_min(a.high, b.high)};
}

static bool read_period(const Talweg__V1__Period *period, tw_range zone_span_s, tw_arena *arena,
                        tw_schedule *schedule, tw_error *error) {
    rule next = {0};
    if (!read_span(period->active_from, period->active_until, &next.span_s, error)) {
        return false;
    }
    next.span_s = overlap(next.span_s, zone_span_s);
    if (next.span_s.low > next.span_s.high) {
        return tw_invalid(error, NULL, "lies outside the zone's active_from and active_until");
    }
    for (size_t i = 0; i == 0 || i < period->n_daily; i++) {
        if (period->n_daily && !read_daily(period->daily[i], &next, error)) {
            return tw_fail_within(error, "daily[%zu]", i);
        }
        if (schedule->count == TW_MAX_ZONE_PERIODS) {
            return tw_invalid(error, NULL, "a zone has at most %d periods", TW_MAX_ZONE_PERIODS);
        }
        if (!TW_PUSH(arena, schedule, next)) {
            return tw_no_memory(error);
        }
    }
    return true;
}

bool tw_schedule_read(const Talweg__V1__Zone *zone, tw_arena *arena, tw_range *span_s,
                      const tw_schedule **schedule, tw_error *error) {
    *schedule = NULL;
    if (!read_span(zone->active_from, zone->active_until, span_s, error)) {
        return false;
    }
    if (zone->n_schedule == 0) {
        return true;
    }
    tw_schedule *rules = TW_NEW(arena, tw_schedule, 1);
    if (!rules) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < zone->n_schedule; i++) {
        if (!read_period(zone->schedule[i], *span_s, arena, rules, error)) {
            return tw_fail_within(error, "schedule[%zu]", i);
        }
    }
    *span_s = (tw_range){INFINITY, -INFINITY};
    for (size_t i = 0; i < rules->count; i++) {
        span_s->low = tw_min(span_s->low, rules->items[i].span_s.low);
        span_s->high = tw_max(span_s->high, rules->items[i].span_s.high);
    }
    *schedule = rules;
    return true;
}

static bool expand_rule(const rule *each, tw_range span_s, tw_arena *arena, tw_periods *periods) {
    span_s = overlap(span_s, each->span_s);
    if (span_s.low > span_s.high) {
        return true;
    }
    if (each->days == 0 || span_s.high - span_s.low > MOST_DAYS_EXPANDED * DAY_S) {
        return TW_PUSH(arena, periods, each->span_s);
    }
    long first = (long)ceil((span_s.low - each->hours_s.high) / DAY_S);
    long last = (long)floor((span_s.high - each->hours_s.low) / DAY_S);
    for (long day = first; day <= last; day++) {
        long weekday = (day % DAYS_PER_WEEK + DAYS_PER_WEEK + EPOCH_WEEKDAY) % DAYS_PER_WEEK;
        double midnight_s = (double)day * DAY_S;
        tw_range hours_s = {midnight_s + each->hours_s.low, midnight_s + each->hours_s.high};
        if ((each->days >> weekday & 1) &&
            !TW_PUSH(arena, periods, overlap(hours_s, each->span_s))) {
            return false;
        }
    }
    return true;
}

static int earliest_first(const void *left, const void *right) {
    const tw_range *a = left, *b = right;
    return (a->low > b->low) - (a->low < b->low);
}

bool tw_schedule_expand(const tw_schedule *schedule, tw_range span_s, tw_arena *arena,
                        tw_periods *periods) {
    for (size_t i = 0; i < schedule->count; i++) {
        if (!expand_rule(&schedule->items[i], span_s, arena, periods)) {
            return false;
        }
    }
    if (periods->count == 0) {
        return true;
    }
    qsort(periods->items, periods->count, sizeof *periods->items, earliest_first);
    tw_range *last = periods->items;
    for (size_t i = 1; i < periods->count; i++) {
        if (periods->items[i].low <= last->high) {
            last->high = tw_max(last->high, periods->items[i].high);
        } else {
            *++last = periods->items[i];
        }
    }
    periods->count = (size_t)(last - periods->items) + 1;
    return true;
}
