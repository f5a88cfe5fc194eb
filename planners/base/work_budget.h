// A monitor that counts how often a planner asks it whether to stop, and says yes after so many
// times. Planners ask at fixed steps of their work, so this is a limit that gives the same result
// on every run, whatever the planner.
#pragma once

#include <stdint.h>

#include "planners/base/monitor.h"

typedef struct {
    const tw_monitor *outer; // may be null
    size_t asked, limit;
    bool outer_stopped;
    tw_monitor monitor; // points to this struct, which therefore must not move
} tw_work_budget;

// The monitor is for one thread. It passes progress on only if `with_progress`.
void tw_work_budget_start(tw_work_budget *budget, const tw_monitor *outer, size_t limit,
                          bool with_progress);
