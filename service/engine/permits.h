// Permits: a job's leave to enter certain zones, by their ids or categories.
#pragma once

#include "planners/world/airspace.h"
#include "talweg/v1/job.pb-c.h"

enum {
    TW_MAX_PERMITS = 1000
};

bool tw_permits_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// No permit opens a fence or an operational intent, and none lifts a penalty.
bool tw_permit_can_open(const tw_zone *zone);

// Moves the zones that the request's permits open from the airspace's `zones` to its `permitted`.
bool tw_permits_apply(const Talweg__V1__JobRequest *request, tw_arena *arena, tw_airspace *airspace,
                      tw_error *error);

// Sets the plan's `permitted_zones` to the ids of those that it enters, unless it has them.
bool tw_permits_name_entered(const tw_airspace *airspace, tw_arena *arena, Talweg__V1__Plan *plan,
                             tw_error *error);
