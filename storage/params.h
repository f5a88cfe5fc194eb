// The parameters of a statement. They borrow what they point to until it has run.
#pragma once

#include <stdint.h>

#include "planners/world/airspace.h"
#include "proto/message.h"

typedef struct {
    uint32_t type; // its PostgreSQL oid
    bool null;
    bool failed;      // memory ran out while making it, which fails the statement
    const void *data; // or, when null, the value is in `small`
    size_t size;
    uint8_t small[8];
} tw_param;

tw_param tw_param_bool(bool value);
tw_param tw_param_int(int64_t value); // bigint
tw_param tw_param_double(double value);
// A timestamptz from Unix seconds. Infinities stay infinite, and NaN is NULL.
tw_param tw_param_time(double unix_s);
// A null pointer is NULL. For a uuid, write $1::uuid, and check users' text with tw_is_uuid.
tw_param tw_param_text(const char *text);
tw_param tw_param_bytes(const void *data, size_t size);
tw_param tw_param_message(tw_arena *arena, const ProtobufCMessage *message); // bytea

// Well-known binary, for ST_GeogFromWKB($1). A path is a LineString ZM, in metres AMSL and Unix
// seconds. A zone is a Polygon, or the Point at the centre of its circle.
tw_param tw_param_path(tw_arena *arena, const tw_plan *plan);
tw_param tw_param_shape(tw_arena *arena, const tw_zone *zone);

// Four parameters, for the SQL function lonlat_box($1, $2, $3, $4). Any two bounds that overlap
// have boxes that pass `&&`.
#define TW_BOUNDS_PARAMS(bounds)                                                                   \
    tw_param_double((bounds).south), tw_param_double((bounds).west),                               \
        tw_param_double((bounds).north), tw_param_double((bounds).east)

// An array parameter in the making, for unnest() or ANY(). Start with `(tw_array){.arena = arena}`.
typedef struct {
    tw_arena *arena;
    uint8_t *data;
    size_t size, capacity, count;
    bool failed;
} tw_array;

// All items have one type.
void tw_array_add(tw_array *array, tw_param item);
// `like` is any parameter of the items' type: tw_param_array(&ids, tw_param_text("")).
tw_param tw_param_array(tw_array *array, tw_param like);

// Between the timestamptz of the wire and Unix seconds.
double tw_time_from_wire(int64_t microseconds);
