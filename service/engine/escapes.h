// The guarantee of an escape from every point, in requests and in plans.
#pragma once

#include "planners/landing/guarantee.h"
#include "service/engine/kind.h"

bool tw_job_escapes_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// Whether the job needs the stored landing sites.
bool tw_job_uses_sites(const Talweg__V1__JobRequest *request);

// Gives `message`, which was made from `plan`, the escapes of a guarantee that was found.
bool tw_report_escapes(const tw_guarantee *guarantee, const tw_plan *plan,
                       const tw_vehicle *vehicle, const tw_wind *wind, tw_arena *arena,
                       Talweg__V1__Plan *message, tw_error *error);

// Plans and reports the escapes of each of the job's plans whose flight asks for them, or else ends
// the job with `no_escape`. `*lacks_energy` says whether the battery was the cause.
bool tw_run_guarantee_escapes(tw_run *run, bool *lacks_energy, tw_error *error);
