// Warnings about what a sound plan does not promise.
#pragma once

#include "service/engine/kind.h"

// Warns of wings that end where no manoeuvre avoids the ground, and of aircraft that end hovering
// too close to each other. `routes` has one for each of the run's flights.
bool tw_run_warn_of_endings(tw_run *run, const tw_route_result *routes, tw_error *error);

// Says what it means that some of the job's plans have no room for tracking error.
bool tw_run_warn_of_no_error(tw_run *run, tw_error *error);
