// Adds to a refusal what bars the way, and the least changes that give a route.
#pragma once

#include "planners/fleet/fleet.h"
#include "service/engine/kind.h"

// `fleet` is what planning the run's flights gave, and the job must have been concluded with it.
bool tw_run_advise(tw_run *run, const tw_fleet_result *fleet, tw_error *error);
