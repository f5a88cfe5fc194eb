// The path of a `check` job as the vehicle's autopilot would fly it.
#pragma once

#include "service/engine/check_path.h"

// Replaces `plan`, which tw_legs_plan made of `path`, by the flight model's track, and the path's
// legs by one for each step of that track. A mission that the autopilot would never finish has the
// outcome TW_UNREACHABLE.
bool tw_check_path_fly(const Talweg__V1__FlightRequest *message, const tw_wind *wind,
                       tw_arena *arena, tw_check_path *path, tw_plan *plan, tw_outcome *outcome,
                       tw_error *error);
