// Built-in vehicles, which a request names in `vehicle.profile`.
#pragma once

#include "planners/base/arena.h"
#include "planners/base/error.h"
#include "talweg/v1/job.pb-c.h"

// Gives each vehicle that names a profile the fields that it leaves out. This is done where a
// request arrives, before it is validated and stored, so all later code sees whole vehicles, and a
// stored job keeps its figures when a profile changes. Applying it again changes nothing.
bool tw_profiles_apply(Talweg__V1__JobRequest *request, tw_arena *arena, tw_error *error);
