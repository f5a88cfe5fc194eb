// The verifier's own account of the battery. It shares the formulas of docs/energy.md with the
// planners, and none of their code.
#pragma once

#include "planners/verify/verify.h"

// The energy of a plan whose times rise. The vehicle's energy must be counted. `used_wh`, if not
// null, gets what is used by each point.
double tw_audited_energy_wh(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind,
                            double *used_wh);

// Whether the plan ends with the reserve, or the vehicle's energy is not counted. If not, the fault
// is TW_FAULT_ENERGY. It lies where the reserve is first touched, and says how much is missing.
bool tw_reserve_holds(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind,
                      tw_fault *fault);

// Says in one sentence how much is missing for a flight that needs `needed_wh`.
void tw_describe_shortfall(const tw_vehicle *vehicle, double needed_wh, char *text, size_t size);
