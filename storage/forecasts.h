// Decoded wind forecasts. Each is known to users by its id, and to caches by its revision.
#pragma once

#include "storage/airspace.h"
#include "talweg/v1/forecast.pb-c.h"

typedef struct {
    int64_t revision;
    tw_bounds bounds;
    tw_range span_s;
    size_t bytes;
} tw_stored_forecast;

typedef struct {
    tw_stored_forecast *items;
    size_t count, capacity;
} tw_stored_forecasts;

// Adding a forecast takes two steps in one transaction, so that the long one can come before
// tw_airspace_lock. TW_ERROR_CONFLICT means that the id is taken.
bool tw_forecasts_insert_winds(tw_db *db, const char *id, const tw_forecast *forecast,
                               tw_error *error);
bool tw_forecasts_insert(tw_db *db, const Talweg__V1__Forecast *summary,
                         const tw_forecast *forecast, tw_arena *arena, tw_stored_forecast *stored,
                         tw_error *error);

// `*summary` is null if there is no such forecast.
bool tw_forecasts_find(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Forecast **summary,
                       tw_error *error);
bool tw_forecasts_delete(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Forecast **summary,
                         tw_stored_forecast *stored, tw_error *error);

bool tw_forecasts_list(tw_db *db, int64_t after_revision, uint32_t limit, tw_arena *arena,
                       Talweg__V1__ForecastList *list, tw_error *error);

// Every forecast, newest first.
bool tw_forecasts_catalogue(tw_db *db, tw_arena *arena, tw_stored_forecasts *all, tw_error *error);
// The caller frees `*forecast` with free. It is null if the forecast has been deleted.
bool tw_forecasts_load(tw_db *db, const tw_stored_forecast *stored, tw_forecast **forecast,
                       tw_error *error);
