// Committed flights as obstacles to each other.
#pragma once

#include "planners/plan/splice.h"
#include "storage/flights.h"

// Appends the flight's course from `from_s` on, with the margins that it keeps from zones and
// other flights. False when memory runs out.
bool tw_add_course_legs(const tw_flight_row *flight, double from_s, tw_arena *arena, tw_legs *legs);
// The one leg that holds all of these, of which there is at least one.
tw_occupancy tw_legs_union(const tw_legs *legs);

tw_separation tw_minima_between(const tw_flight_row *a, const tw_flight_row *b);

// Only a flight's own operator can displace it: priorities are self-declared.
bool tw_may_displace(const char *owner, int priority, const tw_flight_row *other);

// What `owner` may be told of a flight, as a new string. Null when memory runs out.
const char *tw_flight_label(const char *owner, const tw_flight_row *flight, tw_arena *arena);

typedef struct {
    tw_traffic *items;
    size_t count, capacity;
} tw_traffic_list;

// Appends a flight's course, if it has one, under its label. False when memory runs out.
bool tw_add_traffic(const char *owner, const tw_flight_row *flight, tw_separation separation,
                    tw_arena *arena, tw_traffic_list *traffic);
