// Every zone format, and what a job then makes of the zones.
#include <string.h>

#include "api/formats/zone_file.h"
#include "api/formats/zones/f3548_notice.h"
#include "api/utf8.h"
#include "proto/message.h"
#include "service/engine/zones.h"
#include "tests/fuzz/support.h"

static void use_zone(const Talweg__V1__Zone *zone, tw_arena *arena) {
    const tw_bounds region = {46, 7, 47.5, 9};
    const tw_range week_s = {1.9e9, 1.9e9 + 7 * 86400};
    tw_prepared_zone prepared;
    tw_zone_array selected = {0};
    tw_error error = {0};
    bool used = tw_zone_prepare(zone, arena, &prepared, &error) &&
                tw_zone_select(&prepared, region, week_s, arena, &selected, &error);
    fuzz_require(used || error.kind == TW_ERROR_NO_MEMORY, "a zone can be planned around", &error);
    fuzz_require(*zone->id && tw_utf8_is_text(zone->name, strlen(zone->name)),
                 "a zone has an id, and a name in UTF-8", NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tw_arena arena = fuzz_arena();
    tw_error error = {0};
    Talweg__V1__ZoneList *list;
    Talweg__V1__ZoneOptions options = TALWEG__V1__ZONE_OPTIONS__INIT;
    if (size % 4 == 0) {
        TW_SET(&options, buffer_m, 25);
        options.properties = size % 8 ? "" : "ceiling=height,unit=unit,category=name";
    }
    if (tw_zone_file_read(&(tw_file){"zones", data, size}, &options, &arena, &list, &error)) {
        fuzz_require(tw_zones_validate(list->zones, list->n_zones, &error), "zones are valid",
                     &error);
        for (size_t i = 0; i < list->n_zones; i++) {
            use_zone(list->zones[i], &arena);
        }
        for (size_t i = 0; i < list->n_warnings; i++) {
            fuzz_require(tw_utf8_is_text(list->warnings[i], strlen(list->warnings[i])),
                         "a warning is UTF-8", NULL);
        }
    } else {
        fuzz_check_refusal(&error);
    }
    const char *deleted_id;
    if (tw_f3548_read_deletion(&(tw_file){"zones", data, size}, &arena, &deleted_id, &error)) {
        fuzz_require(!deleted_id ||
                         (*deleted_id && tw_utf8_is_text(deleted_id, strlen(deleted_id))),
                     "a deleted entity has an id in UTF-8", NULL);
    } else {
        fuzz_check_refusal(&error);
    }
    tw_arena_free(&arena);
    return 0;
}
