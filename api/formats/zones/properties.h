// What a feature's properties say about its zone, under the names that publishers give them or
// that the option `properties` maps.
#pragma once

#include "api/formats/members.h"
#include "api/formats/zones/import.h"

enum {
    TW_MAX_PROPERTY_NAME_BYTES = 100
};

// Keeps only a name's letters and digits, in lower case: "Height (ft)" and "height_ft" are the
// same.
void tw_property_key(const char *name, char key[static TW_MAX_PROPERTY_NAME_BYTES]);

// Reads the option `properties`, before any record.
bool tw_property_map_read(tw_import *import);
// After the last record: warns of a mapped name that no record had.
void tw_property_map_check(const tw_import *import);
// What the option gives for a meaning such as "ceiling", or null.
const char *tw_property_mapped(const tw_import *import, const char *meaning);

// A copy of the properties by their keys, without blank ones, and with those that publishers nest
// brought to the top. Null when memory runs out. The caller releases it.
json_t *tw_properties_index(const json_t *properties);
// In such a copy: the first that is present of some names with "|" between them, or null.
const json_t *tw_property(const json_t *index, const char *names);
// The same for the name that is mapped to `meaning`, if there is one, and else for `names`.
const json_t *tw_property_for(tw_import *import, const json_t *index, const char *meaning,
                              const char *names);

typedef struct {
    char text[80];
} tw_scalar_text;
// A string, cut short if need be, or a number. Empty for null, and "?" for anything else.
tw_scalar_text tw_scalar_text_of(const json_t *value);

// Sets the floor and ceiling that the record does not have yet. `properties` may be null.
bool tw_properties_read_limits(tw_import *import, const json_t *properties, const json_t *index);
// How far the zone reaches around a point or line. NaN if the properties do not say, and negative
// if they cannot be read.
bool tw_properties_read_reach(tw_import *import, const json_t *index, double *reach_m);
