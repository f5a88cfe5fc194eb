// A track that an aircraft flew, against its plan.
#pragma once

#include "planners/mission/deviation.h"
#include "service/engine/finished_job.h"
#include "talweg/v1/autopilot.pb-c.h"

enum {
    TW_MAX_TRACK_POINTS = 1000000
};

typedef struct {
    tw_point *items; // times rise, and are Unix seconds or on any other clock
    size_t count, capacity;
    bool is_agl; // the heights are above the ground, or else AMSL
} tw_recorded_track;

tw_track_extent tw_extent_of(const tw_recorded_track *track);

// The track has at least two points, and is changed.
bool tw_job_compare(const tw_finished_job *finished, const char *vehicle_id,
                    tw_recorded_track *track, tw_arena *arena,
                    Talweg__V1__TrackComparison **comparison, tw_error *error);

// Null if memory runs out.
Talweg__V1__Deviations *tw_deviations_to_proto(tw_worst_deviation worst, tw_arena *arena);
