// What the confined decoder hands back: this header and then, if it succeeded, a tw_forecast.
#pragma once

#include "api/formats/forecast_file.h"

enum {
    TW_MAX_FORECAST_WARNINGS = 8,
    // Nodes times levels times times. Each takes 12 bytes.
    TW_MAX_FORECAST_WINDS = 32 << 20,
    TW_MAX_FORECAST_NODES = 8 << 20,
    TW_MAX_FORECAST_LEVELS = 200,
    TW_MAX_FORECAST_TIMES = 10000,
};

// No wind on Earth is faster, so a greater value is damage or an undeclared marker for a gap.
#define TW_MAX_FORECAST_WIND_MPS 200.0
#define TW_MAX_FORECAST_HEIGHT_M 200000.0
// Times lie from 1800 to 2400.
#define TW_FIRST_FORECAST_S (-5364662400.0)
#define TW_LAST_FORECAST_S 13569465600.0

typedef struct {
    uint32_t error_kind; // a tw_error_kind
    uint32_t warning_count;
    char message[512];
    char warnings[TW_MAX_FORECAST_WARNINGS][256];
} tw_forecast_reply;

// The decoder handled bytes that may have been made to subvert it, so nothing it says is trusted.
// These give its refusal, if it made one, and check `size` bytes for all that lookups rely on.
bool tw_forecast_reply_check(tw_forecast_reply *reply, tw_error *error);
bool tw_forecast_check(const tw_forecast *forecast, size_t size, tw_error *error);

bool tw_forecast_grid_is_sound(const tw_forecast_grid *grid);

// For a reply and a forecast that passed their checks. Null when memory runs out.
Talweg__V1__Forecast *tw_forecast_summary(const tw_forecast_reply *reply,
                                          const tw_forecast *forecast, const char *name,
                                          tw_arena *arena);
