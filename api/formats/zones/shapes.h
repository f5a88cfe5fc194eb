// The shapes of a record. Each becomes a zone with the record's traits.
#pragma once

#include "api/formats/zones/import.h"

// How far the sides that stand for a curve, and a mended outline, may lie outside the true one.
#define TW_OUTLINE_TOLERANCE_M 2.0
#define TW_MAX_CORRIDOR_REACH_M 100000.0

typedef struct {
    tw_geo *items;
    size_t count, capacity;
} tw_point_list;

typedef struct {
    tw_point_list *items; // the outline, then its holes
    size_t count, capacity;
} tw_paths;

// Appends a point, unless it repeats the last.
bool tw_import_point(tw_import *import, tw_point_list *path, tw_geo place);
// Begins another ring. Null on failure.
tw_point_list *tw_import_ring(tw_import *import, tw_paths *rings);

bool tw_import_circle(tw_import *import, tw_geo centre, double radius_m);
// With geodesic edges.
bool tw_import_polygon(tw_import *import, const tw_paths *rings);
// With edges that are straight in longitude and latitude. Its outline may be the whole world.
bool tw_import_map_polygon(tw_import *import, const tw_paths *rings);
// All that lies within `reach_m` of a path of one point or more.
bool tw_import_corridor(tw_import *import, const tw_point_list *path, double reach_m);
// The same for a path whose edges are straight in longitude and latitude.
bool tw_import_map_corridor(tw_import *import, const tw_point_list *path, double reach_m);
// All that the rings touch or enclose. At least one has a point.
bool tw_import_enclosure(tw_import *import, const tw_paths *rings);
// For a shape that could not be read, as the import's error says: a wide circle around the points
// that are known of it. Without any, it is left out. False if the record may not be mended.
bool tw_import_stand_in(tw_import *import, const tw_point_list *known);

static inline bool tw_same_place(tw_geo a, tw_geo b) {
    return a.lat == b.lat && a.lon == b.lon;
}

// Whether its last point repeats its first.
bool tw_point_list_is_closed(const tw_point_list *path);
bool tw_point_list_is_clockwise(const tw_point_list *ring);
