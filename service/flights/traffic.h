// Committed flights as obstacles to each other.
#pragma once

#include "planners/supervision/reserve.h"
#include "storage/flights.h"

// These append a path from `from_s` on, with the margins that the flight keeps from zones and other
// flights. They are false when memory runs out.
bool tw_add_course_legs(const tw_flight_row *flight, double from_s, tw_arena *arena, tw_legs *legs);
// Any path of the flight's, with a further margin.
bool tw_add_path_legs(const tw_flight_row *flight, const tw_plan *path, double from_s,
                      double extra_m, tw_arena *arena, tw_legs *legs);
// All that it holds besides its course.
bool tw_add_reserve_legs(const tw_flight_row *flight, double from_s, tw_arena *arena,
                         tw_legs *legs);

// The one leg that holds all of these, of which there is at least one.
tw_occupancy tw_legs_union(const tw_legs *legs);

tw_separation tw_minima_between(const tw_flight_row *a, const tw_flight_row *b);

// Only a flight's own operator can displace it: priorities are self-declared.
bool tw_may_displace(const char *owner, int priority, const tw_flight_row *other);

// Whether the flight is on the ground, and will still be at `time_s`.
bool tw_waits_on_ground(const tw_flight_row *flight, double time_s);

// What `owner` may be told of a flight, as a new string. Null when memory runs out.
const char *tw_flight_label(const char *owner, const tw_flight_row *flight, tw_arena *arena);

// The paths that a flight holds, as bits.
typedef enum {
    TW_HOLDS_COURSE = 1,
    TW_HOLDS_LIKELY = 2,
    TW_HOLDS_FORMER = 4,
    // The former course only if the aircraft is unlikely to leave it. A new plan must avoid every
    // former course, but a plan that stands need not move for one that is about to be given up.
    TW_HOLDS_STUBBORN_FORMER = 8,
    TW_HOLDS_ALL = TW_HOLDS_COURSE | TW_HOLDS_LIKELY | TW_HOLDS_FORMER,
    TW_HOLDS_EXPECTED = TW_HOLDS_COURSE | TW_HOLDS_LIKELY | TW_HOLDS_STUBBORN_FORMER,
} tw_held_paths;

// Appends those of the flight's paths that bind `owner`'s flights from `from_s` on. False when
// memory runs out.
bool tw_list_holdings(const tw_flight_row *flight, unsigned holdings, const char *owner,
                      double from_s, tw_arena *arena, tw_reserve_stretches *stretches);

// The minima that hold towards a stretch.
static inline tw_separation tw_with_margin(tw_separation minima, tw_separation margin) {
    return (tw_separation){minima.horizontal_m + margin.horizontal_m,
                           minima.vertical_m + margin.vertical_m};
}

typedef struct {
    tw_traffic *items;
    size_t count, capacity;
} tw_traffic_list;

// Appends a flight's paths under its label, each with the pair's `minima` and its own margin. False
// when memory runs out.
bool tw_add_traffic(const char *owner, const tw_flight_row *flight, unsigned holdings,
                    tw_separation minima, double from_s, tw_arena *arena, tw_traffic_list *traffic);

// Whether `flight` has ended and a new flight of the same vehicle takes over from where it is.
bool tw_hands_over(const tw_flight_row *flight, const char *owner, const char *vehicle_id,
                   tw_geo start, double depart_s);
