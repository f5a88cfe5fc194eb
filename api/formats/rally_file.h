// Rally points: the places to which an autopilot returns, and where it may land.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"
#include "planners/world/geodesy.h"

typedef struct {
    tw_geo place;
    double alt_m; // at which the aircraft arrives and waits there; NaN if unset
    enum {
        TW_RALLY_ABOVE_HOME,
        TW_RALLY_AMSL,
        TW_RALLY_AGL
    } alt_ref;
} tw_rally_point;

typedef struct {
    tw_rally_point *items;
    size_t count, capacity;
} tw_rally_points;

// Reads the rally points of a WPL 110 file (command 5100), an ArduPilot .ral file or a
// QGroundControl .plan, in their order. All or nothing; a file that has none is refused.
bool tw_rally_file_read(const tw_file *file, tw_arena *arena, tw_rally_points *points,
                        tw_error *error);
