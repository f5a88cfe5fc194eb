// QGroundControl plans and WPL files.
#include "api/formats/mission_file.h"
#include "tests/fuzz/support.h"

static double northern_ground_m(void *context, tw_geo place) {
    (void)context;
    return place.lat > 0 ? 400 : NAN;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tw_arena arena = fuzz_arena();
    tw_error error = {0};
    Talweg__V1__Mission *mission;
    if (tw_mission_file_read(&(tw_file){"mission", data, size}, NULL,
                             &(tw_ground){northern_ground_m, NULL}, &arena, &mission, &error)) {
        fuzz_require(mission->flight->start && mission->flight->goal, "a mission has ends", NULL);
        fuzz_check_json(&mission->base, &arena);
    } else {
        fuzz_check_refusal(&error);
    }
    tw_arena_free(&arena);
    return 0;
}
