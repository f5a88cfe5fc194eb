// QGroundControl plans, WPL and GPX, as missions, as landing sites and as zones.
#include "api/formats/mission_file.h"
#include "api/formats/site_file.h"
#include "api/formats/zone_file.h"
#include "proto/message.h"
#include "tests/fuzz/support.h"

static double northern_ground_m(void *context, tw_geo place) {
    (void)context;
    return place.lat > 0 ? 400 : NAN;
}

static void read_as_places(const tw_file *file, tw_arena *arena) {
    tw_error error = {0};
    Talweg__V1__SiteList *sites;
    if (tw_site_file_read(file, arena, &sites, &error)) {
        fuzz_check_json(&sites->base, arena);
    } else {
        fuzz_check_refusal(&error);
    }
    Talweg__V1__ZoneOptions options = TALWEG__V1__ZONE_OPTIONS__INIT;
    Talweg__V1__ZoneList *zones;
    TW_SET(&options, buffer_m, 25);
    if (!tw_zone_file_read(file, &options, arena, &zones, &error)) {
        fuzz_check_refusal(&error);
    }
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
    read_as_places(&(tw_file){"places", data, size}, &arena);
    tw_arena_free(&arena);
    return 0;
}
