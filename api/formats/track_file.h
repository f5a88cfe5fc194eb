// Tracks that aircraft flew, recognised by content: CSV, GPX and MAVLink telemetry logs.
#pragma once

#include "api/formats/file.h"
#include "service/engine/compare.h"

bool tw_track_file_read(const tw_file *file, const Talweg__V1__TrackOptions *options,
                        tw_arena *arena, tw_recorded_track *track, tw_error *error);
