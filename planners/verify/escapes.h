// The promise that a landing site can be reached from every point of a plan.
#pragma once

#include "planners/verify/verify.h"

// An aircraft that has to get down between `from_s` and `leave_s`, on the clock of its plan, stays
// on that plan until `leave_s` and then flies `route`.
typedef struct {
    double from_s, leave_s;
    const tw_site *site; // null for a return to the start
    tw_plan route;
} tw_escape;

typedef struct {
    tw_escape *items; // in order of time
    size_t count, capacity;
} tw_escapes;

// That the escapes cover the plan up to its landing, that each leaves it with no jump in place or
// velocity, ends on the ground at a site that suits the vehicle, takes no longer than the flight
// allows, and keeps the reserve. Each route must also pass tw_verify, which this does not repeat.
// `homeward` is the return to the start, and may be null.
bool tw_verify_escapes(const tw_plan *plan, const tw_flight *flight, const tw_escapes *escapes,
                       const tw_escape *homeward, const tw_airspace *airspace, tw_arena *arena,
                       tw_fault *fault, tw_error *error);
