// Members of JSON objects in others' formats, which are read as leniently as is safe: names in any
// letter case, null for absent, and numbers in quotes.
#pragma once

#include <jansson.h>

#include "api/formats/text.h"
#include "planners/world/geodesy.h"

// Whether the text begins as a JSON object or array does.
bool tw_text_is_json(const tw_text *text);

// Null if it is absent, or if `object` is none.
json_t *tw_member(const json_t *object, const char *name);
// Empty unless it is a string.
const char *tw_member_text(const json_t *object, const char *name);

// These refuse a member of the wrong type by its name. An absent number is NaN, an absent list
// null.
bool tw_member_number(const json_t *object, const char *name, double *number, tw_error *error);
bool tw_member_list(const json_t *object, const char *name, json_t **list, tw_error *error);

// NaN for anything but a number.
double tw_number_of(const json_t *value);

// Refuses a place that is not on Earth, NaN included.
bool tw_place_check(tw_geo place, tw_error *error);
// A list that begins with a latitude and a longitude, or the other way round.
bool tw_lat_lon_of(const json_t *list, tw_geo *place, tw_error *error);
bool tw_lon_lat_of(const json_t *list, tw_geo *place, tw_error *error);
