#include "storage/forecasts.h"

#include <stdlib.h>
#include <string.h>

_Static_assert(sizeof(tw_forecast) == 136 && sizeof(tw_wind_level) == 12,
               "forecasts are stored as they lie in memory");

// Small parts keep a large forecast from being in memory twice.
#define PART_BYTES ((size_t)1 << 20)

#define STORED_COLUMNS "revision, south, west, north, east, valid_from, valid_until, bytes"
enum {
    STORED_COLUMN_COUNT = 8
};

static tw_stored_forecast read_stored(const tw_db *db, size_t row) {
    return (tw_stored_forecast){tw_db_int(db, row, 0),
                                tw_db_bounds(db, row, 1),
                                {tw_db_time(db, row, 5), tw_db_time(db, row, 6)},
                                (size_t)tw_db_int(db, row, 7)};
}

bool tw_forecasts_insert_winds(tw_db *db, const char *id, const tw_forecast *forecast,
                               tw_error *error) {
    size_t total = tw_forecast_bytes(forecast);
    bool ok = true;
    for (size_t first = 0; ok && first < total; first += PART_BYTES) {
        size_t size = total - first < PART_BYTES ? total - first : PART_BYTES;
        ok = TW_QUERY(db, error, "INSERT INTO forecast_parts VALUES ($1, $2, $3)",
                      tw_param_text(id), tw_param_int((int64_t)first),
                      tw_param_bytes((const char *)forecast + first, size));
    }
    return ok;
}

bool tw_forecasts_insert(tw_db *db, const Talweg__V1__Forecast *summary,
                         const tw_forecast *forecast, tw_arena *arena, tw_stored_forecast *stored,
                         tw_error *error) {
    tw_range span_s = tw_forecast_span_s(forecast);
    if (!TW_QUERY(db, error,
                  "INSERT INTO forecasts (id, name, forecast, south, west, north, east,"
                  "  valid_from, valid_until, bytes)"
                  " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) RETURNING " STORED_COLUMNS,
                  tw_param_text(summary->id), tw_param_text(summary->name),
                  tw_param_message(arena, &summary->base), TW_BOUNDS_PARAMS(forecast->bounds),
                  tw_param_time(span_s.low), tw_param_time(span_s.high),
                  tw_param_int((int64_t)tw_forecast_bytes(forecast)))) {
        return false;
    }
    *stored = read_stored(db, 0);
    return true;
}

// For a statement that gives at most one row: the stored columns and then the summary.
static bool read_one(const tw_db *db, tw_arena *arena, Talweg__V1__Forecast **summary,
                     tw_stored_forecast *stored, tw_error *error) {
    *summary = NULL;
    if (tw_db_row_count(db) == 0) {
        return true;
    }
    *stored = read_stored(db, 0);
    *summary = tw_db_message(db, 0, STORED_COLUMN_COUNT, &talweg__v1__forecast__descriptor, arena);
    return *summary || tw_no_memory(error);
}

bool tw_forecasts_find(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Forecast **summary,
                       tw_error *error) {
    return TW_QUERY(db, error, "SELECT " STORED_COLUMNS ", forecast FROM forecasts WHERE id = $1",
                    tw_param_text(id)) &&
           read_one(db, arena, summary, &(tw_stored_forecast){0}, error);
}

bool tw_forecasts_delete(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Forecast **summary,
                         tw_stored_forecast *stored, tw_error *error) {
    return TW_QUERY(db, error,
                    "DELETE FROM forecasts WHERE id = $1 RETURNING " STORED_COLUMNS ", forecast",
                    tw_param_text(id)) &&
           read_one(db, arena, summary, stored, error);
}

bool tw_forecasts_list(tw_db *db, int64_t after_revision, uint32_t limit, tw_arena *arena,
                       Talweg__V1__ForecastList *list, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT forecast, revision::text AS token FROM forecasts"
                  " WHERE revision > $1 ORDER BY revision LIMIT $2 + 1",
                  tw_param_int(after_revision), tw_param_int(limit)) ||
        !tw_db_page(db, limit, 1, arena, &list->n_forecasts, &list->next_page_token, error)) {
        return false;
    }
    list->forecasts =
        tw_db_messages(db, list->n_forecasts, 0, &talweg__v1__forecast__descriptor, arena);
    return list->forecasts || tw_no_memory(error);
}

bool tw_forecasts_catalogue(tw_db *db, tw_arena *arena, tw_stored_forecasts *all, tw_error *error) {
    bool ok = tw_db_query(db, "SELECT " STORED_COLUMNS " FROM forecasts ORDER BY revision DESC",
                          NULL, 0, error);
    for (size_t row = 0; ok && row < tw_db_row_count(db); row++) {
        ok = TW_PUSH(arena, all, read_stored(db, row)) || tw_no_memory(error);
    }
    return ok;
}

static bool damaged(tw_error *error) {
    return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "a stored forecast is damaged");
}

static bool load_parts(tw_db *db, const tw_stored_forecast *stored, char *into, bool *deleted,
                       tw_error *error) {
    for (size_t first = 0, size = 0; first < stored->bytes; first += size) {
        if (!TW_QUERY(db, error,
                      "SELECT data FROM forecast_parts WHERE first_byte = $2"
                      " AND forecast_id = (SELECT id FROM forecasts WHERE revision = $1)",
                      tw_param_int(stored->revision), tw_param_int((int64_t)first))) {
            return false;
        }
        *deleted = tw_db_row_count(db) == 0;
        if (*deleted) {
            return true;
        }
        const void *part = tw_db_bytes(db, 0, 0, &size);
        if (size == 0 || size > stored->bytes - first) {
            return damaged(error);
        }
        memcpy(into + first, part, size);
    }
    return true;
}

bool tw_forecasts_load(tw_db *db, const tw_stored_forecast *stored, tw_forecast **forecast,
                       tw_error *error) {
    *forecast = NULL;
    tw_forecast *loaded = calloc(1, sizeof *loaded + stored->bytes);
    bool deleted = false;
    bool ok = loaded ? load_parts(db, stored, (char *)loaded, &deleted, error) &&
                           (deleted || tw_forecast_bytes(loaded) == stored->bytes || damaged(error))
                     : tw_no_memory(error);
    if (ok && !deleted) {
        *forecast = loaded;
    } else {
        free(loaded);
    }
    return ok;
}
