// A ground station's .tlog: each MAVLink frame follows the Unix time, in microseconds and most
// significant byte first, at which it was received.
#include "api/formats/tracks/readers.h"
#include "api/mavlink/frame.h"

enum {
    TIME_BYTES = 8,
    AUTOPILOT_COMPONENT = 1
};
// The years 2001 to 2100.
static const double EARLIEST_S = 1e9, LATEST_S = 4.1e9;

// NaN unless the bytes begin with a likely time.
static double time_at(const uint8_t *bytes) {
    uint64_t time_us = 0;
    for (size_t i = 0; i < TIME_BYTES; i++) {
        time_us = time_us << 8 | bytes[i];
    }
    double time_s = (double)time_us / 1e6;
    return time_s > EARLIEST_S && time_s < LATEST_S ? time_s : NAN;
}

// Gives the size of the record, or 0 if there is none here. `message->id` is only set for a known
// one.
static size_t read_record(const uint8_t *bytes, size_t size, tw_mavlink_message *message) {
    size_t length = 0;
    if (size <= TIME_BYTES || isnan(time_at(bytes))) {
        return 0;
    }
    tw_mavlink_found found =
        tw_mavlink_read(bytes + TIME_BYTES, size - TIME_BYTES, NULL, message, &length);
    return found == TW_MAVLINK_MESSAGE || found == TW_MAVLINK_UNKNOWN ? TIME_BYTES + length : 0;
}

bool tw_is_telemetry_log(const tw_file *file) {
    tw_mavlink_message message;
    return read_record(file->data, file->size, &message) > 0;
}

bool tw_telemetry_log_read(const tw_track_reader *reader, const tw_file *file) {
    const uint8_t *bytes = file->data;
    uint32_t system = reader->options->system_id;
    for (size_t at = 0; at < file->size;) {
        tw_mavlink_message message = {.id = TW_MSG_HEARTBEAT};
        size_t start = at, length = read_record(bytes + at, file->size - at, &message);
        at += length ? length : 1;
        if (message.id != TW_MSG_GLOBAL_POSITION_INT ||
            message.sender.component != AUTOPILOT_COMPONENT) {
            continue;
        }
        system = system ? system : message.sender.system;
        if (message.sender.system != system && !reader->options->system_id) {
            return tw_invalid(reader->error, "system_id",
                              "is required, since the log has positions of systems %u and %u",
                              system, message.sender.system);
        }
        tw_point point = {.t_s = time_at(bytes + start),
                          .lat = message.payload.position.lat_e7 / TW_MAVLINK_PER_DEG,
                          .lon = message.payload.position.lon_e7 / TW_MAVLINK_PER_DEG,
                          .alt_m = message.payload.position.alt_mm / 1e3};
        if (message.sender.system == system &&
            !tw_track_add(reader, point, TALWEG__V1__ALT_REF__ALT_REF_AMSL)) {
            return tw_fail_at(reader->error, "byte %zu", start);
        }
    }
    return true;
}
