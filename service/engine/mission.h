// One of a job's plans as a mission for an autopilot.
#pragma once

#include "planners/mission/autopilot.h"
#include "service/engine/finished_job.h"
#include "talweg/v1/autopilot.pb-c.h"
#include "talweg/v1/mission.pb-c.h"

// The options name the plan and the autopilot, unless the format or the vehicle does. For a named
// autopilot, a mission that it would not fly safely is refused as `not_flyable`. Without a name, or
// with `force`, that is a warning.
bool tw_job_mission(const tw_finished_job *finished, const Talweg__V1__ExportOptions *options,
                    tw_arena *arena, Talweg__V1__AutopilotMission **mission, tw_error *error);

const tw_autopilot *tw_autopilot_from_proto(Talweg__V1__Autopilot autopilot);

// Gives a vehicle that lacks a type or limits, as that of a checked mission may, ordinary ones.
void tw_vehicle_complete(tw_vehicle *vehicle);
