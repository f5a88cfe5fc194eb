// From the corners of an itinerary to the steps of a mission.
#pragma once

#include "planners/mission/corners.h"
#include "planners/mission/itinerary.h"
#include "planners/mission/mission.h"

typedef struct {
    const tw_itinerary *trip;
    const tw_vehicle *vehicle;
    const tw_wind *wind;
    const tw_autopilot *autopilot;
    double depart_s;
} tw_step_source;

// The point of the path at which the take-off item ends, and the corners begin.
size_t tw_first_corner(const tw_itinerary *trip);

// False if memory runs out.
bool tw_mission_of_corners(const tw_step_source *source, const tw_corner_choice *choice,
                           tw_arena *arena, tw_mission *mission);
