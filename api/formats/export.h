// A job's plans as files for maps, autopilots and UTM systems.
#pragma once

#include "planners/base/arena.h"
#include "talweg/v1/mission.pb-c.h"

typedef struct {
    const char *content_type;
    const char *extension; // such as "plan", without the dot
    const char *data;      // UTF-8, followed by a NUL
    size_t size;
} tw_export;

// How many points each plan must be thinned to before it is written, or 0 to leave it whole.
uint32_t tw_export_max_points(const Talweg__V1__ExportOptions *options);

// Writes the plans that `options` chooses as they are, and refuses one with more points than
// tw_export_max_points: only the engine can thin a path and verify it again.
bool tw_export_write(const Talweg__V1__JobRequest *request, const Talweg__V1__Job *job,
                     const Talweg__V1__ExportOptions *options, tw_arena *arena, tw_export *file,
                     tw_error *error);
