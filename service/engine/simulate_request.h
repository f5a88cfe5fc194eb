// From the `simulation` of a request to the library's description of it.
#pragma once

#include "planners/control/simulate.h"
#include "talweg/v1/job.pb-c.h"

// No longer plan is simulated.
#define TW_MAX_SIMULATED_S 14400.0

// The request must be valid as a route request.
bool tw_simulation_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// With the defaults filled in; the intruders and the seed are left out. `message` may be null.
tw_simulation tw_simulation_from_proto(const Talweg__V1__Simulation *message);
