// Keeps an aircraft away from intruders, by giving it a detour to follow in place of its plan.
#pragma once

#include "planners/control/aircraft.h"
#include "planners/control/tracker.h"
#include "planners/world/scene.h"

// A detour looks a minute ahead, and is drawn anew at each decision.

enum {
    TW_DETOUR_POINTS = 245
};

// The caller sets every member but the last two, which start as zero.
typedef struct {
    const tw_trajectory *plan;
    const tw_vehicle *vehicle;
    tw_scene *scene; // for the ground and the zones beside the plan
    tw_xy wind_mps;
    double miss_m;
    tw_trajectory detour;
    tw_xyzt points[TW_DETOUR_POINTS];
} tw_avoider;

// Sets the aircraft's path, given every course that an intruder may be on. Call it about once a
// second. The aircraft is abreast of the plan's point at `plan_s`.
void tw_avoid(tw_avoider *avoider, const tw_course *guesses, size_t guess_count, double t_s,
              double plan_s, tw_aircraft *aircraft);
