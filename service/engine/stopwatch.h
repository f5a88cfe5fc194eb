// The monitor that a job runs under: a time limit and spare cores, on top of the caller's monitor.
#pragma once

#include "planners/base/monitor.h"

typedef struct {
    const tw_monitor *outer; // may be null
    double start_ms, limit_ms;
    tw_monitor monitor; // points to this struct, which therefore must not move
} tw_stopwatch;

// Unless `outer` has its own `run_all`, tasks are shared with short-lived threads. The whole
// process has at most one of those for each core but the first, however many jobs it runs.
void tw_stopwatch_start(tw_stopwatch *stopwatch, const tw_monitor *outer, double limit_ms);
