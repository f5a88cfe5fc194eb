// The terrain files of `talweg plan`. Each piece of them is decoded when the job first touches it.
#pragma once

#include "api/cli/arguments.h"
#include "planners/world/terrain.h"
#include "talweg/v1/job.pb-c.h"

typedef struct tw_plan_terrain tw_plan_terrain;

// Opens each --terrain file with the side files beside it. Free `*files` even on failure, when
// `*source` is the path at fault or null. `arguments` must outlive it.
bool tw_plan_terrain_open(const tw_arguments *arguments, const Talweg__V1__TerrainOptions *options,
                          tw_plan_terrain **files, tw_terrain **terrain, const char **source,
                          tw_error *error);

// Decodes the pieces near a valid request's stops now, several files at a time, so that doing so
// does not count against the job's time limit.
void tw_plan_terrain_read_ahead(tw_plan_terrain *files, const Talweg__V1__JobRequest *request);

// The time spent decoding the pieces that the job reached and that had not been read ahead.
double tw_plan_terrain_late_ms(const tw_plan_terrain *files);

// Call it once the terrain has been used. It prints the files' warnings on standard error, and
// fails if a piece could not be read. Null is allowed.
bool tw_plan_terrain_finish(tw_plan_terrain *files, const char **source, tw_error *error);
void tw_plan_terrain_free(tw_plan_terrain *files);
