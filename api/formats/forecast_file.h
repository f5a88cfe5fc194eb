// Wind forecasts in GRIB2 and NetCDF.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"
#include "planners/world/forecast.h"
#include "talweg/v1/forecast.pb-c.h"

// Whether its first bytes, or the ending of its name, say that it is meant as a forecast.
bool tw_is_forecast_file(const tw_file *file);

// Reads from memory alone, on any thread. The caller frees `*forecast` with free. `*summary`, in
// `arena`, lacks only its `id` and `created_at`.
//
// ecCodes and HDF5 crash or hang on some damaged files, and HDF5 follows links to other files. So
// they run in a confined process: this same program, started with TW_DECODE_FORECAST_COMMAND.
bool tw_forecast_file_read(const tw_file *file, tw_arena *arena, tw_forecast **forecast,
                           Talweg__V1__Forecast **summary, tw_error *error);

#define TW_DECODE_FORECAST_COMMAND "decode-forecast"
// All that the confined process does, from standard input to standard output.
_Noreturn void tw_forecast_decoder_main(void);
