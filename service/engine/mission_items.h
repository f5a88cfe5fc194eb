// A mission's steps, fence and rally points as MAVLink items, in one autopilot's dialect.
// All of these are false only if memory runs out.
#pragma once

#include "planners/mission/fence.h"
#include "talweg/v1/autopilot.pb-c.h"

// `message->home` must be set. `finished_s` gives the timetable's time for each step.
bool tw_list_mission_items(const tw_mission *mission, const double *finished_s, tw_arena *arena,
                           Talweg__V1__AutopilotMission *message);
bool tw_list_fence_items(const tw_fence *fence, tw_arena *arena,
                         Talweg__V1__AutopilotMission *message);
// The sites are on the ground.
bool tw_list_rally_items(const tw_mission *mission, const tw_point *sites, size_t count,
                         tw_arena *arena, Talweg__V1__AutopilotMission *message);
