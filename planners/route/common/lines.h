// Straight moves, and Singhal's cost for them: distance * (1 + alpha * height).
#pragma once

#include "planners/route/common/stage.h"

// Whether the line is clear when begun at `from.t` and, for a vehicle that has to speed up, also
// somewhat later. Sets `*arrival_s` either way.
bool tw_line_clear(const tw_problem *problem, tw_xyzt from, tw_xyz to, double *arrival_s);

typedef struct {
    double weight;  // alpha, per metre
    double datum_m; // heights count from here
} tw_height_cost;

// Heights count from the lowest ground in the leg's window.
tw_height_cost tw_height_cost_for(const tw_stage *stage, double weight);

static inline double tw_line_cost(const tw_height_cost *cost, tw_xyz from, tw_xyz to) {
    double height_m = tw_max((from.z + to.z) / 2 - cost->datum_m, 0);
    return tw_xyz_distance(from, to) * (1 + cost->weight * height_m);
}

// The lowest and highest of a lattice of ground samples in a box; empty if none is known.
tw_range tw_ground_range(tw_scene *scene, tw_box box);

// Ends a leg whose `corners` were pushed from the goal back to the start.
bool tw_stage_end_lines(tw_stage *stage, const tw_height_cost *cost, bool shorten);
