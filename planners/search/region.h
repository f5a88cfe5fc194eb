// A part of a search area as a set of edges, which can be cut in two and filled with rows of lines.
// Unlike rings, a set of edges needs no mending when a cut leaves several pieces.
#pragma once

#include "planners/search/area.h"
#include "planners/search/lines.h"

// The region lies to the left of each edge.
typedef struct {
    tw_xy from, to;
    bool concave; // the region turns inward at one of its ends
} tw_region_edge;

typedef struct {
    tw_region_edge *items;
    size_t count, capacity;
} tw_region;

// The points that lie at most `limit_m` along `normal`, which is a unit vector.
typedef struct {
    tw_xy normal;
    double limit_m;
} tw_half_plane;

typedef struct {
    double spacing_m;
    double sight_m; // a line may end where a disc of this radius sees the rest; may be 0
    double slack_m; // the rows may together be this much narrower than the region
    double tip_m2; // and may end short of a tip of this size, where an edge slants across its strip
    double overrun_m; // each line then runs on this far at both ends
    double gap_m;     // a shorter gap in a row is flown across
} tw_row_rules;

// These are false when memory runs out.

bool tw_region_of(const tw_area *area, tw_arena *arena, tw_region *region);
bool tw_region_cut(const tw_region *region, tw_half_plane keep, tw_arena *arena, tw_region *kept);
// Appends lines along the unit vector `way`, row by row, whose strips cover the region.
bool tw_region_fill(const tw_region *region, tw_xy way, const tw_row_rules *rules, tw_arena *arena,
                    tw_search_lines *lines);

double tw_region_area_m2(const tw_region *region);
