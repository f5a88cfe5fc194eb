// When a zone is active: spans of time, each perhaps narrowed to certain hours of the week.
#pragma once

#include "planners/base/arena.h"
#include "planners/base/vector.h"
#include "talweg/v1/airspace.pb-c.h"

typedef struct tw_schedule tw_schedule;

// Reads "08:00Z" or "17:30:00.5+01:00" as seconds after local midnight, and the offset from UTC.
bool tw_time_of_day_parse(const char *text, double *local_s, double *offset_s);

// Reads a zone's active_from, active_until and schedule, or refuses them by field. `*span_s`, in
// Unix seconds, holds every active moment. `*schedule` is null if the zone has none.
bool tw_schedule_read(const Talweg__V1__Zone *zone, tw_arena *arena, tw_range *span_s,
                      const tw_schedule **schedule, tw_error *error);

typedef struct {
    tw_range *items;
    size_t count, capacity;
} tw_periods;

// Fills an empty list with active periods, in order and apart, that hold every active moment of
// `span_s`. False when memory runs out.
bool tw_schedule_expand(const tw_schedule *schedule, tw_range span_s, tw_arena *arena,
                        tw_periods *periods);
