// Which wind a job flies in.
#pragma once

#include "service/engine/kind.h"

bool tw_job_wind_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// The request's own wind, or null if forecasts apply.
Talweg__V1__Velocity *tw_job_own_wind(const Talweg__V1__JobRequest *request);

// Puts the request's own wind in place of the airspace's forecasts, or ties those to its terrain.
void tw_job_wind_choose(const Talweg__V1__JobRequest *request, tw_airspace *airspace);

// Gives the job's plans their `wind`, and warns of those that leave the forecasts.
bool tw_run_report_wind(tw_run *run, tw_error *error);
