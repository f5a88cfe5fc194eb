// Operations on stored wind forecasts, which all callers share.
#pragma once

#include "planners/world/forecast.h"
#include "service/service.h"
#include "talweg/v1/forecast.pb-c.h"

// The id that a file has or would get, and its forecast if it is stored already, or else null.
bool tw_find_forecast(tw_service *service, const void *data, size_t size, tw_arena *arena,
                      char **id, Talweg__V1__Forecast **found, tw_error *error);

// Takes `forecast`, on success and on failure alike. `*summary` is the reader's, with its `id`,
// going in, and the stored one coming out. `*created` is false if another upload came first.
bool tw_add_forecast(tw_service *service, const tw_caller *caller, tw_forecast *forecast,
                     tw_arena *arena, Talweg__V1__Forecast **summary, bool *created,
                     tw_error *error);

bool tw_get_forecast(tw_service *service, const tw_caller *caller,
                     const Talweg__V1__GetForecastRequest *request, tw_arena *arena,
                     Talweg__V1__Forecast **response, tw_error *error);
bool tw_list_forecasts(tw_service *service, const tw_caller *caller,
                       const Talweg__V1__ListForecastsRequest *request, tw_arena *arena,
                       Talweg__V1__ForecastList **response, tw_error *error);
// Answers with the forecast that is gone.
bool tw_delete_forecast(tw_service *service, const tw_caller *caller,
                        const Talweg__V1__DeleteForecastRequest *request, tw_arena *arena,
                        Talweg__V1__Forecast **response, tw_error *error);

// TW_ERROR_NOT_FOUND, with the code "no_wind", where no forecast covers the point.
bool tw_get_wind(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__GetWindRequest *request, tw_arena *arena,
                 Talweg__V1__Wind **response, tw_error *error);
bool tw_sample_wind(tw_service *service, const tw_caller *caller,
                    const Talweg__V1__SampleWindRequest *request, tw_arena *arena,
                    Talweg__V1__WindSamples **response, tw_error *error);
