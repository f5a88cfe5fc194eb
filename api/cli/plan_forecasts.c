#include "api/cli/plan_forecasts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/formats/forecast_file.h"
#include "api/local_file.h"

static bool load_forecast(const char *path, tw_plan_inputs *inputs, tw_error *error) {
    tw_arena scratch = {0};
    tw_file file;
    tw_forecast *forecast = NULL;
    Talweg__V1__Forecast *summary = NULL;
    bool ok = tw_local_file_read(path, &scratch, &file, error);
    inputs->source = ok ? path : NULL;
    ok = ok && tw_forecast_file_read(&file, &scratch, &forecast, &summary, error) &&
         (TW_PUSH(&inputs->arena, &inputs->forecasts, forecast) || tw_no_memory(error));
    for (size_t i = 0; ok && i < summary->n_warnings; i++) {
        fprintf(stderr, "talweg: %s: warning: %s\n", path, summary->warnings[i]);
    }
    if (!ok) {
        free(forecast);
    }
    tw_arena_free(&scratch);
    return ok;
}

bool tw_plan_forecasts_load(const tw_arguments *arguments, tw_plan_inputs *inputs,
                            tw_error *error) {
    for (size_t i = arguments->count; i-- > 0;) {
        const tw_argument *argument = &arguments->items[i];
        if (argument->flag && strcmp(argument->flag, "forecast") == 0 &&
            !load_forecast(argument->value, inputs, error)) {
            return false;
        }
    }
    if (inputs->forecasts.count > 0 && inputs->request->wind) {
        fputs("talweg: warning: the request's own wind replaces the forecasts\n", stderr);
    }
    return tw_wind_of(&inputs->arena, (const tw_forecast *const *)inputs->forecasts.items,
                      inputs->forecasts.count, &inputs->context.airspace.wind) ||
           tw_no_memory(error);
}
