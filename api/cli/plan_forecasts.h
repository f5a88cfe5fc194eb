// The forecast files of `talweg plan`.
#pragma once

#include "api/cli/plan_inputs.h"

// Reads each --forecast into the inputs' airspace. The one named last counts as the newest.
bool tw_plan_forecasts_load(const tw_arguments *arguments, tw_plan_inputs *inputs, tw_error *error);
