// A mission as DJI's formats see it: waypoints, each with all that happens at it and after it.
#pragma once

#include "api/formats/exports/writers.h"

typedef struct {
    tw_geo place;
    double alt_m; // AMSL
    double hover_s;
    double speed_mps, photo_every_m; // from here to the next
} tw_dji_waypoint;

typedef struct {
    tw_dji_waypoint *items; // at least two
    size_t count, capacity;
    bool takes_off, lands;
} tw_dji_route;

bool tw_dji_route_of(const Talweg__V1__AutopilotMission *mission, tw_arena *arena,
                     tw_dji_route *route, tw_error *error);
