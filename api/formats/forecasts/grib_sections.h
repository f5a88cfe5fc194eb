// The framing of GRIB edition 2 (WMO FM 92). It is read here, and not by ecCodes, to tell a file
// that is cut short from one that has ended, and to pass over other quantities without decoding.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"

// A message may hold several fields, which share the sections that are not repeated.
typedef struct {
    const uint8_t *sections[8]; // by number; section 2 may be null
    size_t message;             // counted from 1
    uint8_t discipline, category, parameter;
} tw_grib_field;

typedef struct {
    tw_grib_field *items;
    size_t count, capacity;
} tw_grib_fields;

// The fields point into the file.
bool tw_grib_split(const tw_file *file, tw_arena *arena, tw_grib_fields *fields, tw_error *error);

// A message that holds this field alone. Null when memory runs out.
uint8_t *tw_grib_message(const tw_grib_field *field, tw_arena *arena, size_t *size);
