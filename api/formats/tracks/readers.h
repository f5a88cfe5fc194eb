// One reader for each format of flown track.
#pragma once

#include "api/formats/text.h"
#include "api/formats/track_file.h"

typedef struct {
    const Talweg__V1__TrackOptions *options;
    tw_recorded_track *track;
    tw_arena *arena;
    tw_error *error;
} tw_track_reader;

// Adds a position, unless it has no fix or no later time than the last one. `alt_ref` is the
// file's own, which the options override, and is unspecified if the file has none.
bool tw_track_add(const tw_track_reader *reader, tw_point point, Talweg__V1__AltRef alt_ref);

bool tw_is_telemetry_log(const tw_file *file);
bool tw_telemetry_log_read(const tw_track_reader *reader, const tw_file *file);
bool tw_gpx_track_read(const tw_track_reader *reader, const tw_text *text);
bool tw_csv_track_read(const tw_track_reader *reader, char *text);

// RFC 3339, or the same with a space for the T and with no offset, which is then UTC.
bool tw_track_time_read(const char *text, double *unix_s);
