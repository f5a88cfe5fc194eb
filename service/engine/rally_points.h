// The landing sites that an autopilot is given as places to return to.
#pragma once

#include "planners/mission/fit.h"
#include "talweg/v1/plan.pb-c.h"

// Chooses up to TW_MAX_RALLY_POINTS sites, and puts each on the ground. Those that the plan's
// escapes lead to come first, and then the nearest. `*near_count` is how many there were to choose
// from. False if memory runs out.
bool tw_choose_rally_points(const tw_fitted_mission *fitted, const tw_airspace *airspace,
                            const Talweg__V1__Plan *plan, tw_arena *arena, tw_point *points,
                            size_t *count, size_t *near_count);
