// A planner that covers an area, or follows a corridor, with a camera's swath. The first five
// patterns are the search-and-rescue patterns that Bertola and Gonzalez (AIAC 2013) plan for.
#pragma once

#include "planners/route/planner.h"

typedef enum {
    TW_PARALLEL_TRACK,
    TW_CREEPING_LINE,
    TW_EXPANDING_SQUARE,
    TW_SECTOR,
    TW_TRACK_LINE,
    TW_CROSSHATCH,
    TW_CORRIDOR,
    TW_ORBIT,
} tw_search_pattern;

typedef enum {
    TW_STRETCH_FLOWN,
    TW_STRETCH_LOST,      // the terrain, traffic or a zone was in the way when its turn came
    TW_STRETCH_BLOCKED,   // it lies in a zone that stands throughout, and so had no turn
    TW_STRETCH_POSTPONED, // the battery does not last for it
} tw_stretch_state;

// A part of one of the pattern's lines, and what a plan does with it.
typedef struct {
    tw_geo from, to;
    tw_stretch_state state;
    bool continues;   // as for a tw_search_line
    tw_range along_m; // how far the route has come at its ends, before corners are rounded
    tw_range times_s; // on the plan's clock; see timing.h
} tw_search_stretch;

typedef struct {
    tw_search_stretch *items;
    size_t count, capacity;
} tw_search_stretches;

// An earlier plan to go on from. In a replan, the problem's `previous` is the end of that plan, and
// takes the place of `flown_s`.
typedef struct {
    tw_search_stretches stretches;
    double flown_s, duration_s;
    double pattern_m; // or 0 for the length of the stretches
} tw_search_progress;

// A camera that takes photographs. Its image is wider across the track than along it.
typedef struct {
    double length_per_width; // of the image; 0 if there is no such camera
    double width_px, front_overlap, min_interval_s;
} tw_mapping_camera;

// The planner's options. It has no defaults.
typedef struct {
    tw_search_pattern pattern;
    const tw_ring *rings; // the outline, then holes; for a corridor or an orbit, what it encloses
    size_t ring_count;
    tw_range part; // this flight's strip, in shares of the area; {0, 1} is all of it
    tw_altitude altitude;
    double camera_fov_deg, overlap;
    tw_mapping_camera camera;
    bool has_datum, has_axis;
    tw_geo datum;
    double axis_deg;
    tw_ring path; // down the middle of a corridor
    double width_m;
    double radius_m; // of an orbit round the datum
    tw_range arc;    // this flight's shares of that circle, or of the corridor's whole path
    // The pattern begins at its corner nearest to this place, which a replan must not change.
    tw_geo approach;
    const tw_search_progress *progress; // may be null
    // Finds the way from one line to the next wherever the direct way is not clear.
    const tw_planner *transit;
    const void *transit_options;
} tw_search;

// The planner's report.
typedef struct {
    double swath_m, spacing_m;
    double pattern_m;        // all its lines
    double resumed_at_m;     // of those, the length that earlier plans had left behind
    double lost_m;           // and the length that cannot be flown
    double postponed_m;      // and that which the battery does not last for
    double above_m, below_m; // the most by which the lines leave the height that was asked for
    tw_search_stretches stretches; // in the order flown, and then those that are blocked
} tw_search_summary;

// Flies the pattern from the first stop, and then to the last if there are two. With two, it flies
// only as much as leaves the battery's reserve. It goes on from the
// search's `progress`, if it has any. With a `previous` plan and no progress, it begins at the
// first of the pattern's lines that that plan flies along.
extern const tw_planner tw_search_planner;

static inline double tw_swath_m(const tw_search *search, double height_m) {
    return 2 * height_m * tan(search->camera_fov_deg * TW_RAD / 2);
}

static inline bool tw_has_camera(const tw_search *search) {
    return search->camera.length_per_width > 0;
}

static inline bool tw_has_whole_area(const tw_search *search) {
    return search->part.high - search->part.low == 1;
}

// Whether the pattern is rows of lines that may be flown in any order.
static inline bool tw_is_rows(tw_search_pattern pattern) {
    return pattern == TW_PARALLEL_TRACK || pattern == TW_CREEPING_LINE || pattern == TW_CROSSHATCH;
}
