// Search-and-rescue patterns: a planner that covers an area with a downward camera's swath. The
// patterns are those that Bertola and Gonzalez (AIAC 2013) plan for.
#pragma once

#include "planners/route/planner.h"

typedef enum {
    TW_PARALLEL_TRACK,
    TW_CREEPING_LINE,
    TW_EXPANDING_SQUARE,
    TW_SECTOR,
    TW_TRACK_LINE,
} tw_search_pattern;

// The planner's options. It has no defaults.
typedef struct {
    tw_search_pattern pattern;
    const tw_ring *rings; // the outline, then holes
    size_t ring_count;
    tw_range part; // this flight's strip, in shares of the area; {0, 1} is all of it
    tw_altitude altitude;
    double camera_fov_deg, overlap;
    bool has_datum, has_axis;
    tw_geo datum;
    double axis_deg;
    // The pattern begins at its corner nearest to this place, which a replan must not change.
    tw_geo approach;
    // Finds the way from one line to the next wherever the direct way is not clear.
    const tw_planner *transit;
    const void *transit_options;
} tw_search;

// The planner's report.
typedef struct {
    double swath_m, spacing_m;
    double pattern_m;    // all its lines
    double resumed_at_m; // of those, the length that `previous` had left behind
    double lost_m;       // and the length that cannot be flown
} tw_search_summary;

// Flies the pattern from the first stop, and then to the last if there are two. With a `previous`
// plan, it begins at the first of the pattern's lines that that plan flies along.
extern const tw_planner tw_search_planner;

static inline double tw_swath_m(const tw_search *search, double height_m) {
    return 2 * height_m * tan(search->camera_fov_deg * TW_RAD / 2);
}
