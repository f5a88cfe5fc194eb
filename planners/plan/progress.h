// How far a flight has got along its plan, and what is left to ask of a planner.
#pragma once

#include "planners/plan/splice.h"
#include "planners/route/flight.h"

static inline size_t tw_via_count(const tw_flight *flight) {
    return flight->stop_count - (flight->open_ended ? 1 : 2);
}

// When the plan is done with each of the flight's via points, dwell included, in Unix seconds.
// `times_s` has room for tw_via_count of them.
void tw_via_times(const tw_flight *flight, const tw_plan *plan, tw_terrain *terrain,
                  double *times_s);

// When the plan is nearest to where the aircraft is. Where the plan passes that place more than
// once, the pass that is nearer in time counts.
double tw_nearest_time_s(const tw_plan *plan, const tw_motion *aircraft);

// The part of the plan between a take-off and a landing, in Unix seconds. Only this can be changed.
tw_range tw_cruise_s(const tw_flight *flight, const tw_plan *plan);

typedef struct {
    double total_s; // beyond the dwells that the flight asks for
    double until_s; // Unix seconds, when it last leaves a standstill; -INFINITY if it has none
} tw_waits;

// How long the plan stands still in the air.
tw_waits tw_plan_waits(const tw_flight *flight, const tw_plan *plan);

// The last hover within `span_s` that lasts longer than `least_s`, in Unix seconds. False if there
// is none.
bool tw_find_last_hover(const tw_plan *plan, tw_range span_s, double least_s, tw_range *hover_s);

// The rest of `flight`, for an aircraft that is flying and has passed so many via points. False
// when memory runs out.
bool tw_flight_resume(const tw_flight *flight, const tw_motion *aircraft, size_t via_passed,
                      tw_arena *arena, tw_flight *rest);

// The old plan would be done with the next stop of `rest` in `left_s`. If that is less than its
// dwell, the aircraft is part way through it, and only that much is left to do. False when memory
// runs out.
bool tw_credit_dwell(tw_flight *rest, double left_s, tw_arena *arena);
