// From the Zone message to the zones that the library plans around.
#pragma once

#include "planners/world/airspace.h"
#include "talweg/v1/airspace.pb-c.h"

enum {
    TW_MAX_ZONE_ID_BYTES = 200,
    TW_MAX_ZONE_TEXT_BYTES = 1000,
    TW_MAX_ZONE_POINTS = 100000,
    TW_MAX_ZONE_PERIODS = 1000,
    TW_MAX_ZONES = 200000 // in one file or request
};

// Refuses a malformed zone, naming the field from the zone down: "polygon.rings[0].points[2].lat".
// An empty id is allowed: whoever takes the zone in gives it one.
bool tw_zone_validate(const Talweg__V1__Zone *zone, tw_error *error);
// The same for each, under "zones[i]". It also refuses an id that is given twice.
bool tw_zones_validate(Talweg__V1__Zone *const *zones, size_t count, tw_error *error);
// Refuses a polygon whose rings are too short, cross or lie wrongly: "rings[0].points[2].lat".
bool tw_polygon_validate(const Talweg__V1__Polygon *polygon, tw_error *error);

// The zones' indexes, by id and then in their own order. Null when memory runs out.
size_t *tw_zones_order_by_id(Talweg__V1__Zone *const *zones, size_t count, tw_arena *arena);

// All that does not depend on a job. It is immutable and borrows nothing from the message.
typedef struct {
    tw_zone zone; // its from_s and until_s span the whole schedule
    // Where it can matter: the whole world for a fence, an inverted zone or an endless drift.
    tw_bounds bounds;
    const struct tw_schedule *schedule; // null without one
    // Such a limit is still an ellipsoid height, since it depends on where the job flies.
    bool ellipsoid_floor, ellipsoid_ceiling;
} tw_prepared_zone;

// For a valid zone.
bool tw_zone_prepare(const Talweg__V1__Zone *message, tw_arena *arena, tw_prepared_zone *prepared,
                     tw_error *error);

typedef struct {
    tw_zone *items;
    size_t count, capacity;
} tw_zone_array;

// Appends the zone once for each period in which it is active during the finite `span_s`, if it can
// reach into `bounds`, which must allow for the clearance. The new items borrow from `prepared`'s
// arena.
bool tw_zone_select(const tw_prepared_zone *prepared, tw_bounds bounds, tw_range span_s,
                    tw_arena *arena, tw_zone_array *zones, tw_error *error);
