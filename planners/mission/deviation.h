// How far a flown track, real or modelled, lies from its plan.
#pragma once

#include "planners/base/arena.h"
#include "planners/world/airspace.h"
#include "planners/world/frame.h"

// A plan in a flat frame.
typedef struct {
    tw_xyzt *points;
    double *along_m; // for each point, the length of the path up to it
    size_t count;
} tw_flat_path;

// False if memory runs out.
bool tw_flat_path_of(const tw_plan *plan, const tw_frame *frame, tw_arena *arena,
                     tw_flat_path *path);
// The place at a time, or the nearer end.
tw_xyzt tw_flat_path_at(const tw_flat_path *path, double t_s);

// One sample of a track, against the nearest place on the stretch of the plan that it is flying.
typedef struct {
    double plan_s;       // when the plan is at that place
    double horizontal_m; // the distance, seen from above
    double left_m;       // the part of it that is across the path
    double above_m, late_s;
} tw_deviation;

// Follows the samples along the path in their order, so that a path which crosses itself or goes
// round twice is matched with the right pass. With `may_rejoin`, a track that has left the path is
// looked for along the whole of it.
void tw_find_deviations(const tw_flat_path *path, const tw_xyzt *samples, size_t count,
                        bool may_rejoin, tw_deviation *deviations);

// The largest deviations. None is negative.
typedef struct {
    double horizontal_m, above_m, below_m, late_s, early_s;
} tw_worst_deviation;

// Times count only for samples whose `plan_s` lies in `timed_s`.
tw_worst_deviation tw_worst_of(const tw_deviation *deviations, size_t count, tw_range timed_s);
tw_worst_deviation tw_worse_of(tw_worst_deviation a, tw_worst_deviation b);
