// Autopilot missions, recognised by content: QGroundControl .plan and WPL 110.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"
#include "planners/world/geodesy.h"
#include "talweg/v1/mission.pb-c.h"

// Asked for the ground at home and where a fixed wing lands: metres AMSL, or NaN where it is
// unknown.
typedef struct {
    double (*height_m)(void *context, tw_geo place);
    void *context;
} tw_ground;

// `options` and `ground` may be null. Every stop of `*mission` is `amsl` or `agl`.
bool tw_mission_file_read(const tw_file *file, const Talweg__V1__MissionOptions *options,
                          const tw_ground *ground, tw_arena *arena, Talweg__V1__Mission **mission,
                          tw_error *error);
