// Routes that stop to recharge. Each stage is a flight of its own, which takes off from the site
// where the one before it landed.
#pragma once

#include "service/engine/kind.h"

bool tw_job_stages_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// Plans the run's routes, in stages where a flight may recharge and has to. The run's request and
// flights then have one flight for each plan.
bool tw_run_stages(tw_run *run, tw_error *error);

// As tw_request_of_sorties, for a job whose plans may be stages.
const Talweg__V1__JobRequest *tw_request_of_stages(const Talweg__V1__JobRequest *asked,
                                                   const Talweg__V1__Job *job, tw_arena *arena);
