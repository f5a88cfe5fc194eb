// From the corners of an itinerary to the steps of a mission.
#pragma once

#include "planners/mission/corners.h"
#include "planners/mission/itinerary.h"
#include "planners/mission/mission.h"

// What a survey asks of the camera. Zeroed, it asks nothing.
typedef struct {
    const tw_range *runs_s; // when it takes photographs, in order
    size_t run_count;
    double spacing_m;
    const tw_point *subject; // that it is turned toward; may be null
} tw_camera_work;

typedef struct {
    const tw_itinerary *trip;
    const tw_vehicle *vehicle;
    const tw_wind *wind;
    const tw_autopilot *autopilot;
    double depart_s;
    const tw_camera_work *camera;
} tw_step_source;

// Whether the camera is on during any of the flight between two times.
bool tw_camera_is_on(const tw_step_source *source, double from_s, double until_s);

// The point of the path at which the take-off item ends, and the corners begin.
size_t tw_first_corner(const tw_itinerary *trip);

// False if memory runs out.
bool tw_mission_of_corners(const tw_step_source *source, const tw_corner_choice *choice,
                           tw_arena *arena, tw_mission *mission);
