// This replica's share in the job queue: its two pools of workers, and the heartbeat that renews
// their leases, takes back those of silent replicas and makes up for lost notifications.
#pragma once

#include "service/service.h"
#include "storage/queue.h"

// Their payloads are the name of a pool and the id of a job.
#define TW_JOB_QUEUED_CHANNEL "talweg_job_queued"
#define TW_JOB_FINISHED_CHANNEL "talweg_job_finished"

typedef struct tw_job_queue tw_job_queue;

// Sets `service->jobs` and subscribes to the bus, which must not have started.
bool tw_job_queue_create(tw_service *service, tw_error *error);
bool tw_job_queue_start(tw_job_queue *queue, tw_error *error);
// No more jobs are claimed, and `shutdown_s` begins.
void tw_job_queue_drain(tw_job_queue *queue);
// Null is allowed in both. Free only after the bus has stopped.
void tw_job_queue_stop(tw_job_queue *queue);
void tw_job_queue_free(tw_job_queue *queue);

// TW_ERROR_BUSY if the owner has too many jobs waiting. It seldom needs `db`.
bool tw_job_queue_admit(tw_job_queue *queue, tw_db *db, const char *owner, tw_error *error);
// Announces a job that has been stored.
void tw_job_queue_announce(tw_job_queue *queue, tw_job_pool pool);
// Announces, counts and logs a job whose end has been stored. `request_id` may be null.
void tw_job_announce_finish(tw_service *service, const char *id, const char *request_id,
                            const Talweg__V1__Job *job);
