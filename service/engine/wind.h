// Which wind a job flies in.
#pragma once

#include "service/engine/kind.h"

bool tw_job_wind_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// Whether the request gives no wind of its own, so that forecasts apply.
bool tw_job_uses_forecasts(const Talweg__V1__JobRequest *request);

// Puts the request's own wind in place of the airspace's forecasts, or ties those to its terrain.
void tw_job_wind_choose(const Talweg__V1__JobRequest *request, tw_airspace *airspace);

// Warns of the job's plans that leave the forecasts.
bool tw_run_warn_of_wind(tw_run *run, tw_error *error);
