// Reporting the energy of plans.
#pragma once

#include "service/engine/kind.h"

// Gives `message`, which was made from `plan`, its energy and what is left at each point. It does
// nothing for a vehicle whose energy is not counted.
bool tw_report_energy(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind,
                      tw_arena *arena, Talweg__V1__Plan *message, tw_error *error);

// Does that for each of the job's plans that has no energy yet, and for what was flown. The job
// becomes `out_of_range` if a plan does not keep its reserve.
bool tw_run_report_energy(tw_run *run, tw_error *error);

// The flight that plan `index` of the job belongs to. Null for the leader of a rendezvous.
const tw_flight *tw_run_flight_of(const tw_run *run, size_t index);
