// Random fixed-wing requests, each planned beside variants that show what its answer should have
// been. A route of the reversed or of a stricter request is also a route of the request itself.
#pragma once

#include "planners/route/route.h"

typedef enum {
    VARIANT_ASKED,
    VARIANT_REVERSE,  // from the goal to the start, with the climb and the descent exchanged
    VARIANT_STRICTER, // with a 1% wider turn, 1% gentler slopes, or a ceiling that is 1 m lower
    VARIANT_BEST,
    VARIANT_FAST,
    VARIANT_VIA, // through one to four points of the route that the request itself was given
    VARIANT_COUNT
} variant;

typedef struct {
    tw_vehicle vehicle;
    tw_stop start, goal;
    uint64_t seed;
} variant_request;

// The start lies anywhere in `area`, and the goal up to `farthest_m` from it, also in the area. The
// ground is not looked at, so many requests have no route.
variant_request variant_draw(uint64_t seed, tw_bounds area, double farthest_m);

// Plans a variant at 30 to 120 m above the ground. `asked` is only read for VARIANT_VIA.
bool variant_plan(const variant_request *request, variant which, const tw_plan *asked,
                  tw_terrain *terrain, tw_arena *arena, tw_route_result *result, tw_error *error);

// Infinite if there is no route.
static inline double variant_length_m(const tw_route_result *result) {
    return result->outcome.reason == TW_FOUND ? result->plan.length_m : INFINITY;
}
