// Queries on a timed path: its position at a given time, and the time at which it is nearest to a
// given place. Paths have two points or more, at rising times.
#pragma once

#include "planners/world/airspace.h"
#include "planners/world/frame.h"
#include "planners/world/track.h"

// A plan in a frame, with times counted from `clock_s`. False when memory runs out.
bool tw_trajectory_from_plan(const tw_plan *plan, const tw_frame *frame, double clock_s,
                             tw_arena *arena, tw_trajectory *path);

static inline double tw_trajectory_end_s(const tw_trajectory *path) {
    return path->items[path->count - 1].t;
}

// Before its start and after its end, a path runs straight on.
tw_xyz tw_trajectory_at(const tw_trajectory *path, double t_s);
// The same, but it stays at its end.
tw_xyz tw_trajectory_until_end(const tw_trajectory *path, double t_s);
// The mean velocity over `span_s` around `t_s`, which smooths the corners between chords.
tw_xyz tw_trajectory_velocity(const tw_trajectory *path, double t_s, double span_s);
// The time within `window_s` at which the path is nearest to `point`; if several times are equally
// near, the latest.
double tw_trajectory_nearest_s(const tw_trajectory *path, tw_xyz point, tw_range window_s);

// The unit vector along `vector`, or zero.
tw_xyz tw_direction_of(tw_xyz vector);
// The speed made good along the unit vector `course` at an airspeed; 0 if the wind is too strong.
double tw_ground_speed_mps(tw_xyz course, double airspeed_mps, tw_xy wind_mps);
