// What the readers of others' zone formats share: they describe records, and this makes valid
// zones. Operators do not write most such files, so a fault in a record is mended on the safe side,
// with a warning, wherever there is a safe side.
#pragma once

#include "api/formats/file.h"
#include "api/formats/warnings.h"
#include "planners/world/geodesy.h"
#include "talweg/v1/airspace.pb-c.h"

enum {
    TW_MAX_IMPORTED_POINTS = 4000000, // counting each copy that is made on the way
    TW_MAX_IMPORTED_MIB = 48,
    // Leaves room for the warnings about the file as a whole, and about records that are left out.
    TW_MAX_RECORD_WARNINGS = TW_MAX_WARNINGS - 100
};

typedef struct {
    tw_arena *arena;   // for the zones
    tw_arena *scratch; // for all that is of no use once they are made
    tw_error *error;
    tw_warnings *warnings;
    const Talweg__V1__ZoneOptions *options;
    bool strict;          // nothing is mended, since the operator wrote the file and can correct it
    bool lists_obstacles; // its points are obstacles even if they have no height
    bool has_properties;
    struct tw_property_map *property_map;
    struct tw_projection *projection; // null for WGS 84 longitude and latitude
    struct {
        Talweg__V1__Zone **items;
        size_t count, capacity;
    } zones;
    size_t point_count, stored_bytes;
    // What was left out: for having no area, for its class, and because its place cannot be read.
    size_t shapeless_count, unchosen_count, unreadable_count;
    tw_error first_unreadable;
    // The record that is being read. Each of its shapes becomes a zone with a copy of `traits`.
    Talweg__V1__Zone traits;
    char place[64]; // such as "line 12"
    bool record_is_strict;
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

// Whether the option `classes` takes in the record's category. If not, the record is counted.
bool tw_import_is_chosen(tw_import *import);
// Gives a record that says nothing of its ceiling the one of the option default_height_m, if any.
bool tw_import_default_height(tw_import *import);

// Whether a larger zone may stand for the record. A larger fence would be less safe.
bool tw_import_may_mend(const tw_import *import);
// Whether the import's error is a fault of a record that may be mended.
bool tw_import_is_records_fault(const tw_import *import);
// These three follow a step that failed. They turn such a fault into a warning, and are then true.
// The first says what is done about the fault.
bool tw_import_tolerate(tw_import *import, const char *format, ...) TW_PRINTF(2);
// For a start or end time, which it removes.
bool tw_import_untimed(tw_import *import, Google__Protobuf__Timestamp **time);
// For a record or shape of which no position is known.
bool tw_import_leave_out(tw_import *import);

// Adds a zone with the record's traits and one of the two shapes.
bool tw_import_zone(tw_import *import, Talweg__V1__Circle *circle, Talweg__V1__Polygon *polygon);
