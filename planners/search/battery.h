// A sweep's running estimate of its energy, which tells it when to turn back.
#pragma once

#include "planners/search/sweep.h"

// For segments that are entered at `t_s`, in the wind where they begin.
double tw_sweep_energy_wh(const tw_problem *problem, const tw_segment *segments, size_t count,
                          double t_s);

// These set the sweep's `turned_back` once the way home would take it past its budget.

// Whether it can go straight to one place, on to another, and home.
bool tw_sweep_can_afford(tw_sweep *sweep, tw_xyz from, tw_xyz to);
// The last station from `entry`, where it is, to `last` that it can come home from.
size_t tw_sweep_turning_point(tw_sweep *sweep, const tw_contour *line, size_t entry, size_t last);
