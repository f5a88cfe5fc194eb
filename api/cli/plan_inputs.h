// What `talweg plan` reads: the request, and the files that stand in for a server's storage.
#pragma once

#include "api/cli/plan_terrain.h"
#include "service/engine/compare.h"
#include "talweg/v1/mission.pb-c.h"

typedef struct {
    tw_arena arena;
    const char *source; // the file being read, for the report of an error
    Talweg__V1__ExportOptions export;
    bool summary;                    // in place of the Job as JSON
    Talweg__V1__JobRequest *request; // valid
    tw_job_context context;
    tw_recorded_track flown; // empty unless a track is to be compared with the plan
    tw_plan_terrain *terrain_files;
    struct {
        tw_forecast **items; // newest first
        size_t count, capacity;
    } forecasts;
} tw_plan_inputs;

// The flags that it understands.
extern const tw_flag TW_PLAN_FLAGS[];

// Readers' warnings go to standard error. Free the inputs whether it succeeds or not.
bool tw_plan_inputs_load(const tw_arguments *arguments, tw_plan_inputs *inputs, tw_error *error);
void tw_plan_inputs_free(tw_plan_inputs *inputs);
