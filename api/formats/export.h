// A job's plans as files for maps, autopilots and UTM systems.
#pragma once

#include "service/engine/finished_job.h"
#include "talweg/v1/mission.pb-c.h"

// The caller sets the first two members, and zeroes the rest.
typedef struct {
    const Talweg__V1__ExportOptions *options;
    tw_arena *arena;
    const char *content_type;
    const char *name; // to save it under, which holds no user's text
    const char *data; // followed by a NUL
    size_t size;
    char **warnings;
    size_t warning_count;
} tw_export;

// The task that writes the file. It may thin the job's plans in place.
tw_plan_task tw_export_task(tw_export *file);
