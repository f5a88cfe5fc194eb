// The threads that watch over committed flights on this replica.
#pragma once

#include "service/flights/hub.h"
#include "service/flights/replan.h"
#include "service/flights/report_cache.h"
#include "service/flights/silence.h"

struct tw_flights {
    tw_hub hub;
    tw_replanner replanner;
    tw_report_cache *reports;
    tw_silence_watch silence;
    tw_workers *replan_workers, *closer, *cleaner, *flusher, *listener;
};
