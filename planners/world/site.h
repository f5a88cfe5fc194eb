// A place on the ground where an aircraft may land.
#pragma once

#include "planners/world/geodesy.h"

typedef struct {
    const char *id;
    tw_geo place;
    bool has_heading; // a fixed wing has to land on `heading_deg`, or on its opposite
    double heading_deg;
    bool hover_only;   // there is no room to land on wings
    double recharge_s; // how long it takes there to leave with a full battery; 0 if one cannot
} tw_site;
