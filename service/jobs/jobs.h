// Operations on jobs. A caller reaches only its own; any other id is TW_ERROR_NOT_FOUND.
#pragma once

#include "service/engine/finished_job.h"
#include "service/service.h"
#include "talweg/v1/requests.pb-c.h"

bool tw_job_is_finished(const Talweg__V1__Job *job);

// These two ignore `wait_s`: see service/jobs/watch.h. Errors name fields from the JobRequest down.
// A full queue is TW_ERROR_BUSY.
bool tw_create_job(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__CreateJobRequest *request, tw_arena *arena,
                   Talweg__V1__Job **response, tw_error *error);
bool tw_get_job(tw_service *service, const tw_caller *caller,
                const Talweg__V1__GetJobRequest *request, tw_arena *arena,
                Talweg__V1__Job **response, tw_error *error);

// A job that has already finished is answered as it is.
bool tw_cancel_job(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__CancelJobRequest *request, tw_arena *arena,
                   Talweg__V1__Job **response, tw_error *error);
bool tw_list_jobs(tw_service *service, const tw_caller *caller,
                  const Talweg__V1__ListJobsRequest *request, tw_arena *arena,
                  Talweg__V1__JobList **response, tw_error *error);

// A succeeded job with its request; any other state is TW_ERROR_CONFLICT.
bool tw_get_job_plans(tw_service *service, const tw_caller *caller, const char *id, tw_arena *arena,
                      Talweg__V1__JobRequest **request, Talweg__V1__Job **job, tw_error *error);
// Runs a task on such a job, in today's airspace.
bool tw_run_on_job_plans(tw_service *service, const tw_caller *caller, const char *id,
                         const tw_plan_task *task, tw_arena *arena, tw_error *error);
