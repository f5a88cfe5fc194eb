// Comparing a reported position and velocity with a path. Times are Unix seconds.
//
// This runs for every telemetry report, so it works in a flat frame round the aircraft.
#pragma once

#include "planners/plan/splice.h"

// From the aircraft to a place: east, north and up.
tw_xyz tw_offset_m(const tw_motion *aircraft, tw_geo place, double alt_m);

// Whether an offset lies inside a cylinder.
static inline bool tw_offset_within(tw_xyz offset_m, tw_separation limits) {
    return tw_xy_length(tw_xyz_flat(offset_m)) <= limits.horizontal_m &&
           fabs(offset_m.z) <= limits.vertical_m;
}

// One moment of a path, as seen from the aircraft.
typedef struct {
    double time_s;
    tw_xyz offset_m;
    tw_xyz velocity_mps; // of the path there
} tw_path_match;

// The path at a given time. Before it begins and after it ends, it stands still at that end.
tw_path_match tw_match_at(const tw_plan *path, const tw_motion *aircraft, double time_s);

// The moment within `window_s` that best explains the aircraft's position and velocity. Where the
// path passes one place twice, the direction of travel decides, and then nearness to `expected_s`.
// An aircraft whose `ground_mps` is NaN is matched by its position alone.
tw_path_match tw_match_nearest(const tw_plan *path, const tw_motion *aircraft, tw_range window_s,
                               double expected_s);

// Whether the aircraft is within `limits` of any place that the path reaches within `slip_s` of the
// aircraft's time.
bool tw_is_in_tube(const tw_plan *path, const tw_motion *aircraft, tw_separation limits,
                   double slip_s);

// Whether the aircraft is within `limits` of the match, and is not about to leave them sideways.
bool tw_match_fits(const tw_path_match *match, const tw_motion *aircraft, tw_separation limits);
