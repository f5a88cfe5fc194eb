// A watch that counts how often a planner asks it whether to stop, and says yes after so many
// times. Planners ask at fixed steps of their work, so this is a limit that gives the same result
// on every run, whatever the planner.
#pragma once

#include <stdint.h>

#include "planners/base/watch.h"

typedef struct {
    const tw_watch *outer; // may be null
    size_t asked, limit;
    bool outer_stopped;
    tw_watch watch; // points to this struct, which therefore must not move
} tw_ration;

// The watch is for one thread. It passes progress on only if `with_progress`.
void tw_ration_start(tw_ration *ration, const tw_watch *outer, size_t limit, bool with_progress);
