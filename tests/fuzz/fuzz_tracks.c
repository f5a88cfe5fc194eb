// Flown tracks: CSV, GPX and MAVLink telemetry logs.
#include "api/formats/track_file.h"
#include "tests/fuzz/support.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const Talweg__V1__TrackOptions options = TALWEG__V1__TRACK_OPTIONS__INIT;
    tw_arena arena = fuzz_arena();
    tw_error error = {0};
    tw_recorded_track track;
    if (tw_track_file_read(&(tw_file){"track", data, size}, &options, &arena, &track, &error)) {
        for (size_t i = 1; i < track.count; i++) {
            const tw_point *point = &track.items[i];
            fuzz_require(point->t_s > point[-1].t_s && fabs(point->lat) <= 90 &&
                             isfinite(point->alt_m),
                         "a track moves on in time, and stays on Earth", NULL);
        }
    } else {
        fuzz_check_refusal(&error);
    }
    tw_arena_free(&arena);
    return 0;
}
