// What must hold whatever ecCodes and libnetcdf do: the framing of GRIB messages, the check on what
// the decoder hands back, and lookups in all that passes that check.
#include <string.h>

#include "api/formats/forecasts/grib_sections.h"
#include "api/formats/forecasts/readers.h"
#include "planners/world/wind.h"
#include "tests/fuzz/support.h"

static void fuzz_framing(const tw_file *file, tw_arena *arena) {
    tw_grib_fields fields = {0};
    tw_error error = {0};
    if (!tw_grib_split(file, arena, &fields, &error)) {
        fuzz_check_refusal(&error);
        return;
    }
    for (size_t i = 0; i < fields.count; i++) {
        tw_file alone = {.name = ""};
        tw_grib_fields again = {0};
        alone.data = tw_grib_message(&fields.items[i], arena, &alone.size);
        fuzz_require(alone.data && tw_grib_split(&alone, arena, &again, &error) && again.count == 1,
                     "a field makes a sound message of its own", &error);
    }
}

static void fuzz_lookups(const tw_forecast *forecast, tw_arena *arena) {
    tw_wind wind;
    fuzz_require(tw_wind_of(arena, &forecast, 1, &wind), "there is memory", NULL);
    tw_bounds bounds = forecast->bounds;
    tw_range always = {-INFINITY, INFINITY};
    tw_wind_range range = tw_wind_within(&wind, (tw_bounds){-90, -180, 90, 180}, always, always);
    for (int i = 0; i <= 8; i++) {
        tw_geo place = {tw_mix(bounds.south, bounds.north, i / 8.0),
                        tw_wrap_lon(tw_mix(bounds.west, bounds.east, i / 8.0))};
        tw_xy found = tw_wind_at(&wind, place, 300 * i, forecast->times_s[0] + 600 * i, NULL);
        fuzz_require(tw_xy_length(found) <= range.max_speed_mps + 1e-3,
                     "the wind is within its bounds", NULL);
    }
}

static void fuzz_reply(const tw_file *file, tw_arena *arena) {
    tw_forecast_reply reply = {0};
    memcpy(&reply, file->data, file->size < sizeof reply ? file->size : sizeof reply);
    tw_error error = {0};
    reply.error_kind = TW_ERROR_NONE;
    const tw_forecast *forecast = tw_arena_copy(arena, file->data, file->size);
    if (forecast && tw_forecast_reply_check(&reply, &error) &&
        tw_forecast_check(forecast, file->size, &error)) {
        fuzz_lookups(forecast, arena);
        fuzz_check_json(&tw_forecast_summary(&reply, forecast, "", arena)->base, arena);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tw_arena arena = fuzz_arena();
    tw_file file = {"", data, size};
    if (tw_is_grib(&file)) {
        fuzz_framing(&file, &arena);
    } else if (size > 0) {
        fuzz_reply(&file, &arena);
    }
    tw_arena_free(&arena);
    return 0;
}
