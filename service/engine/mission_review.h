// What an operator must know about a mission: why it cannot be flown, and what to see to.
#pragma once

#include "planners/mission/fence.h"
#include "planners/mission/return_home.h"

typedef struct {
    char **items;
    size_t count, capacity;
    tw_arena *arena;
    bool failed; // out of memory
} tw_remarks;

void tw_remark(tw_remarks *remarks, const char *format, ...) TW_PRINTF(2);

// Each of these makes the mission unsafe, or the autopilot reject it.
void tw_find_mission_faults(const tw_fit_request *request, const tw_fitted_mission *fitted,
                            tw_remarks *faults);
// `is_first` says that the plan begins at the flight's start, and is no replan in flight.
void tw_advise_on_mission(const tw_fit_request *request, const tw_fitted_mission *fitted,
                          bool is_first, tw_remarks *advice);
void tw_advise_on_fence(const tw_fence *fence, tw_remarks *advice);
void tw_advise_on_returns(const tw_unsafe_returns *unsafe, tw_remarks *advice);
