// Outlines with circular arcs in them, drawn with straight sides that never cut into the zone.
#pragma once

#include "api/formats/zones/shapes.h"

typedef struct {
    tw_geo centre, from, to;
    bool clockwise;
    bool whole; // a full turn, where `from` and `to` are the same
} tw_arc;

// `(tw_arc_outline){0}` is empty.
typedef struct {
    tw_point_list points;
    struct {
        struct tw_placed_arc *items;
        size_t count, capacity;
    } arcs;
} tw_arc_outline;

bool tw_arc_outline_add_arc(tw_import *import, tw_arc_outline *outline, tw_arc arc);
// Imports the outline as a polygon.
bool tw_arc_outline_finish(tw_import *import, tw_arc_outline *outline);
