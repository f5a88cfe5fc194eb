#include "api/formats/forecasts/reply.h"

#include <string.h>

#include "proto/message.h"

// The libraries' messages may quote any bytes of the file.
static void make_printable(char *text, size_t size) {
    text[size - 1] = '\0';
    for (; *text; text++) {
        if (*text < ' ' || *text > '~') {
            *text = '?';
        }
    }
}

bool tw_forecast_reply_check(tw_forecast_reply *reply, tw_error *error) {
    make_printable(reply->message, sizeof reply->message);
    for (size_t i = 0; i < TW_MAX_FORECAST_WARNINGS; i++) {
        make_printable(reply->warnings[i], sizeof reply->warnings[i]);
    }
    if (reply->warning_count > TW_MAX_FORECAST_WARNINGS) {
        reply->warning_count = TW_MAX_FORECAST_WARNINGS;
    }
    const char *cause = *reply->message ? reply->message : "the file is damaged";
    switch (reply->error_kind) {
    case TW_ERROR_NONE:
        return true;
    case TW_ERROR_TOO_LARGE:
        return tw_too_large(error, "%s", cause);
    case TW_ERROR_NO_MEMORY:
        return tw_too_large(error, "the file is damaged, or takes too much memory to decode");
    case TW_ERROR_UNAVAILABLE:
        return tw_fail(error, TW_ERROR_UNAVAILABLE, "decoder_unavailable", NULL, "%s", cause);
    default:
        return tw_invalid(error, NULL, "%s", cause);
    }
}

static bool between(double value, double low, double high) {
    return value >= low && value <= high;
}

bool tw_forecast_grid_is_sound(const tw_forecast_grid *grid) {
    if (grid->cols < 2 || grid->rows < 2 || grid->projection > TW_GRID_CONIC ||
        (double)grid->cols * grid->rows > TW_MAX_FORECAST_NODES ||
        !between(grid->pole.lat, -90, 90) || !between(grid->pole.lon, -360, 360)) {
        return false;
    }
    if (grid->projection == TW_GRID_CONIC) {
        return !grid->wraps && between(grid->step.x, 1, 1e6) &&
               between(fabs(grid->step.y), 1, 1e6) && between(fabs(grid->cone), 0.01, 1) &&
               between(grid->equator_m * grid->cone, 1e6, 1e8) &&
               between(grid->eccentricity, 0, 0.1) && between(tw_xy_length(grid->origin), 0, 1e9);
    }
    double width = grid->step.x * (grid->cols - !grid->wraps);
    return grid->step.x >= 1e-6 && fabs(grid->step.y) >= 1e-6 &&
           between(width, grid->wraps ? 359.9 : 0, 360.1) && between(grid->origin.x, -720, 720) &&
           between(grid->origin.y, -90.001, 90.001) &&
           between(grid->origin.y + grid->step.y * (grid->rows - 1), -90.001, 90.001);
}

static bool header_is_sound(const tw_forecast *forecast, size_t size) {
    if (size < sizeof *forecast || !tw_forecast_grid_is_sound(&forecast->grid) ||
        !between(forecast->time_count, 1, TW_MAX_FORECAST_TIMES) ||
        !between(forecast->level_count, 1, TW_MAX_FORECAST_LEVELS) ||
        tw_forecast_bytes(forecast) != size) {
        return false;
    }
    double previous_s = TW_FIRST_FORECAST_S - 1;
    for (size_t i = 0; i < forecast->time_count; previous_s = forecast->times_s[i++]) {
        if (!between(forecast->times_s[i], previous_s + 1, TW_LAST_FORECAST_S)) {
            return false;
        }
    }
    tw_bounds bounds = forecast->bounds;
    return between(bounds.south, -90, bounds.north) && bounds.north <= 90 && bounds.west >= -180 &&
           bounds.west < 180 && between(bounds.east - bounds.west, 0, 360);
}

static bool column_is_sound(const tw_wind_level *levels, size_t count) {
    for (size_t i = 0; i < count; i++) {
        bool rises = i == 0 || levels[i].height_m > levels[i - 1].height_m;
        bool placed = rises && fabsf(levels[i].height_m) <= TW_MAX_FORECAST_HEIGHT_M;
        if ((!placed && levels[i].height_m != INFINITY) ||
            !between(fabsf(levels[i].east_mps) + fabsf(levels[i].north_mps), 0,
                     2 * TW_MAX_FORECAST_WIND_MPS)) {
            return false;
        }
    }
    return true;
}

bool tw_forecast_check(const tw_forecast *forecast, size_t size, tw_error *error) {
    bool sound = header_is_sound(forecast, size);
    size_t columns = sound ? forecast->time_count * tw_forecast_node_count(forecast) : 0;
    for (size_t i = 0; sound && i < columns; i++) {
        sound = column_is_sound(tw_forecast_column(forecast, 0, i), forecast->level_count);
    }
    return sound || tw_invalid(error, NULL, "the file is damaged: it decodes to nonsense");
}

static void describe_winds(const tw_forecast *forecast, Talweg__V1__Forecast *summary) {
    const tw_wind_level *levels = tw_forecast_column(forecast, 0, 0);
    size_t count = tw_forecast_node_count(forecast) * forecast->time_count * forecast->level_count;
    tw_range height_m = {TW_MAX_FORECAST_HEIGHT_M, -TW_MAX_FORECAST_HEIGHT_M};
    double fastest_mps = 0;
    for (const tw_wind_level *level = levels; level < levels + count; level++) {
        if (isfinite(level->height_m)) {
            height_m = (tw_range){tw_min(height_m.low, level->height_m),
                                  tw_max(height_m.high, level->height_m)};
            fastest_mps =
                tw_max(fastest_mps, tw_xy_length((tw_xy){level->east_mps, level->north_mps}));
        }
    }
    summary->min_alt_m = round(height_m.low);
    summary->max_alt_m = round(height_m.high);
    summary->alt_ref = forecast->above_ground ? TALWEG__V1__ALT_REF__ALT_REF_AGL
                                              : TALWEG__V1__ALT_REF__ALT_REF_AMSL;
    summary->max_speed_mps = round(fastest_mps * 10) / 10;
}

Talweg__V1__Forecast *tw_forecast_summary(const tw_forecast_reply *reply,
                                          const tw_forecast *forecast, const char *name,
                                          tw_arena *arena) {
    tw_range span_s = tw_forecast_span_s(forecast);
    Talweg__V1__Bounds bounds = TALWEG__V1__BOUNDS__INIT;
    bounds.south = forecast->bounds.south;
    bounds.west = forecast->bounds.west;
    bounds.north = forecast->bounds.north;
    bounds.east = forecast->bounds.east - (forecast->bounds.east > 180 ? 360 : 0);
    char *warnings[TW_MAX_FORECAST_WARNINGS];
    for (size_t i = 0; i < reply->warning_count; i++) {
        warnings[i] = (char *)reply->warnings[i];
    }
    Talweg__V1__Forecast summary = TALWEG__V1__FORECAST__INIT;
    summary.name = (char *)name;
    summary.bounds = &bounds;
    summary.columns = forecast->grid.cols;
    summary.rows = forecast->grid.rows;
    summary.resolution_m = round(tw_forecast_grid_spacing_m(&forecast->grid));
    summary.valid_from = tw_timestamp_new(arena, span_s.low);
    summary.valid_until = tw_timestamp_new(arena, span_s.high);
    summary.time_count = forecast->time_count;
    summary.level_count = forecast->level_count;
    summary.warnings = warnings;
    summary.n_warnings = reply->warning_count;
    describe_winds(forecast, &summary);
    return summary.valid_from && summary.valid_until ? tw_message_copy(arena, &summary.base) : NULL;
}
