// What the readers of others' zone formats share: they describe shapes, and this makes valid zones.
#pragma once

#include "api/formats/file.h"
#include "api/formats/warnings.h"
#include "planners/world/geodesy.h"
#include "talweg/v1/airspace.pb-c.h"

enum {
    TW_MAX_IMPORTED_POINTS = 4000000, // counting each copy that is made on the way
    TW_MAX_IMPORTED_MIB = 48
};

// How far the sides that stand for a curve, and a mended outline, may lie outside the true one.
#define TW_OUTLINE_TOLERANCE_M 2.0

typedef struct {
    tw_geo *items;
    size_t count, capacity;
} tw_point_list;

typedef struct {
    tw_point_list *items; // the outline, then its holes
    size_t count, capacity;
} tw_paths;

typedef struct {
    tw_arena *arena;   // for the zones
    tw_arena *scratch; // for all that is of no use once they are made
    tw_error *error;
    tw_warnings *warnings;
    const Talweg__V1__ZoneOptions *options;
    // Whether a polygon that crosses itself or has no area is enclosed in a sound one instead of
    // refused. It is set for formats that authorities publish, which their users cannot correct.
    bool mend;
    struct {
        Talweg__V1__Zone **items;
        size_t count, capacity;
    } zones;
    size_t point_count, stored_bytes;
    size_t shapeless_count; // of the things that were left out for having no area
    // The record that is being read. Each of its shapes becomes a zone with a copy of `traits`.
    Talweg__V1__Zone traits;
    char place[64]; // such as "line 12"
} tw_import;

// Begins a record at the place given, with no traits.
void tw_import_begin(tw_import *import, const char *format, ...) TW_PRINTF(2);
// Copies a text into one of the traits, cut short if need be. Ids are made from `traits.id`.
bool tw_import_text(tw_import *import, const char *text, char **trait);
bool tw_import_limit(tw_import *import, double alt_m, Talweg__V1__AltRef alt_ref,
                     Talweg__V1__Altitude **limit);
// Reads an RFC 3339 time, whose seconds may be left out and whose hour may be 24.
bool tw_import_time(tw_import *import, const char *text, Google__Protobuf__Timestamp **time);
// Sets when the record's zones are active. A lone, plain period becomes their own active time.
void tw_import_schedule(tw_import *import, Talweg__V1__Period **periods, size_t count);
// Warns about the record, naming its place and name.
void tw_import_warn(tw_import *import, const char *format, ...) TW_PRINTF(2);
// Notes that something, such as "a point", was left out.
void tw_import_shapeless(tw_import *import, const char *what);

// Appends a point, unless it repeats the last.
bool tw_import_point(tw_import *import, tw_point_list *path, tw_geo place);
// Begins another ring. Null on failure.
tw_point_list *tw_import_ring(tw_import *import, tw_paths *rings);

bool tw_import_circle(tw_import *import, tw_geo centre, double radius_m);
// With geodesic edges.
bool tw_import_polygon(tw_import *import, const tw_paths *rings);
// All that lies within `reach_m` of a path.
bool tw_import_corridor(tw_import *import, const tw_point_list *path, double reach_m);
// With edges that are straight in longitude and latitude. Its outline may be the whole world.
bool tw_import_map_polygon(tw_import *import, const tw_paths *rings);

static inline bool tw_same_place(tw_geo a, tw_geo b) {
    return a.lat == b.lat && a.lon == b.lon;
}

// Whether its last point repeats its first.
bool tw_point_list_is_closed(const tw_point_list *path);
bool tw_point_list_is_clockwise(const tw_point_list *ring);
