// The workers that replan committed flights. They share nothing with the workers of ordinary jobs.
#pragma once

#include "service/service.h"
#include "storage/db.h"

typedef struct {
    tw_service *service;
    tw_pool *pool; // with a connection for each worker
    _Atomic unsigned
        unhurried; // workers that have, or may be about to take, a replan that can wait
    _Atomic bool stopping;
} tw_replanner;

// A step for tw_workers, whose context is a tw_replanner.
bool tw_replan_step(void *context);
