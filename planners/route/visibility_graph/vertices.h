// The vertices of a visibility graph: just outside the zones, at their corners and edges.
#pragma once

#include "planners/route/common/stage.h"

typedef struct {
    tw_xyz at;
    // A shortest path only grazes a corner: it passes in a direction whose level part has at most
    // `graze` along `outward`. Vertices that are not corners have no `outward`.
    tw_xy outward;
    double graze;
} tw_vertex;

typedef struct {
    tw_vertex *items;
    size_t count, capacity;
} tw_vertices;

// Appends the clear vertices that a path of at most `reach_m` can pass. `*complete` tells whether
// that left none out. False when memory runs out.
bool tw_gather_vertices(const tw_stage *stage, double reach_m, tw_vertices *vertices,
                        bool *complete);
