// From a claimed job to its stored result.
#pragma once

#include "service/jobs/leases.h"
#include "service/service.h"

// Takes `db`, the connection that made the claim. It outlasts an absence of the database. A job
// that is stopped goes back to the queue, if its lease still holds.
void tw_run_claimed_job(tw_service *service, tw_db *db, const tw_claim *claim,
                        tw_running_job *running);
