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

// Runs a kind of job, reports the energy of its plans and adds the escapes that its flights ask
// for. If the battery leaves no escape, the job is run once more for least energy before it ends
// with `no_escape`.
bool tw_run_with_escapes(tw_run *run, const tw_job_kind *kind, tw_error *error);
