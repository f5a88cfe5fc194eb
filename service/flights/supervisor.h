// The threads that watch over committed flights on this replica.
#pragma once

#include "service/flights/hub.h"
#include "service/flights/replan.h"

struct tw_flights {
    tw_hub hub;
    tw_replanner replanner;
    tw_workers *replan_workers, *closer, *cleaner;
};
