#include "api/formats/track_file.h"

#include <stdio.h>
#include <string.h>

#include "api/formats/members.h"
#include "api/formats/tracks/readers.h"
#include "api/rfc3339.h"
#include "proto/message.h"
#include "service/engine/convert.h"

// Positions closer in time than this are not all kept.
static const double LEAST_GAP_S = 0.05;
// A log may hold a few positions out of order. A clock that goes back further has restarted.
static const double OUT_OF_ORDER_S = 5;
static const double LOWEST_M = -1000, HIGHEST_M = 50000, LATEST_S = 1e11;

bool tw_track_time_read(const char *text, double *unix_s) {
    char copy[64];
    text += strspn(text, " \t\r\n");
    int length = (int)strlen(text);
    while (length > 0 && strchr(" \t\r\n", text[length - 1])) {
        length--;
    }
    const int date_length = sizeof "2030-06-01" - 1;
    if (length <= date_length || length + 2 > (int)sizeof copy) {
        return false;
    }
    bool has_offset = strpbrk(text + date_length, "Zz+-");
    // Loggers often leave the colon out of an offset.
    const char *offset = text + length - strlen("+0100");
    if (has_offset && offset > text + date_length && strchr("+-", *offset)) {
        snprintf(copy, sizeof copy, "%.*s:%.2s", length - 2, text, text + length - 2);
    } else {
        snprintf(copy, sizeof copy, "%.*s%s", length, text, has_offset ? "" : "Z");
    }
    copy[date_length] = 'T';
    Google__Protobuf__Timestamp time;
    bool read = tw_rfc3339_read(copy, &time);
    *unix_s = read ? tw_timestamp_seconds(&time, 0) : NAN;
    return read;
}

bool tw_track_add(const tw_track_reader *reader, tw_point point, Talweg__V1__AltRef alt_ref) {
    tw_recorded_track *track = reader->track;
    tw_error *error = reader->error;
    tw_geo place = {point.lat, point.lon};
    if ((place.lat == 0 && place.lon == 0) || (isnan(place.lat) && isnan(place.lon))) {
        return true;
    }
    alt_ref = reader->options->alt_ref ? reader->options->alt_ref : alt_ref;
    if (!alt_ref) {
        return tw_invalid(error, "alt_ref",
                          "is required, since the file does not say what its heights are above");
    }
    if (!(fabs(point.t_s) < LATEST_S) || !(point.alt_m > LOWEST_M && point.alt_m < HIGHEST_M)) {
        return tw_invalid(error, NULL, "a position needs a time, and a height from %g to %g m",
                          LOWEST_M, HIGHEST_M);
    }
    double gap_s = track->count ? point.t_s - track->items[track->count - 1].t_s : INFINITY;
    if (gap_s < LEAST_GAP_S) {
        return gap_s > -OUT_OF_ORDER_S ||
               tw_invalid(error, NULL, "the time goes back by %g s", -gap_s);
    }
    if (track->count == TW_MAX_TRACK_POINTS) {
        return tw_too_large(error, "a track has at most %d positions", TW_MAX_TRACK_POINTS);
    }
    tw_altitude altitude;
    if (!tw_place_check(place, error) ||
        !tw_altitude_from_proto(point.alt_m, alt_ref, place, &altitude, error)) {
        return false;
    }
    point.alt_m = altitude.metres;
    track->is_agl = altitude.agl;
    return TW_PUSH(reader->arena, track, point) || tw_no_memory(error);
}

bool tw_track_file_read(const tw_file *file, const Talweg__V1__TrackOptions *options,
                        tw_arena *arena, tw_recorded_track *track, tw_error *error) {
    *track = (tw_recorded_track){0};
    const tw_track_reader reader = {options, track, arena, error};
    tw_text text;
    bool read = tw_is_telemetry_log(file)
                    ? tw_telemetry_log_read(&reader, file)
                    : tw_text_decode(file->data, file->size, arena, &text, error) &&
                          (tw_text_take(&(const char *){text.chars}, "<")
                               ? tw_gpx_track_read(&reader, &text)
                               : tw_csv_track_read(&reader, text.chars));
    return read &&
           (track->count >= 2 ||
            tw_invalid(error, NULL, "a track needs two positions, and this has %zu", track->count));
}
