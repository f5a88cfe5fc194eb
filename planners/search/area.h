// One flight's part of a search area, in a plane whose x runs along the area's long axis. It does
// not depend on where the flight is, so a replan sees the same area.
#pragma once

#include "planners/search/search.h"

typedef struct {
    tw_xy *items;
    size_t count, capacity;
} tw_area_ring;

typedef struct {
    tw_frame frame;
    tw_xy axis;          // the unit vector of x in the frame
    tw_area_ring *rings; // the outline, then holes
    size_t ring_count;
    bool split_on_x; // parts follow each other along x, or else along y
    tw_box box;
    tw_xy centroid;
    double area_m2;
} tw_area;

// False when memory runs out.
bool tw_area_of(const tw_search *search, tw_arena *arena, tw_area *area);

tw_xy tw_area_from_geo(const tw_area *area, tw_geo place);
tw_geo tw_area_to_geo(const tw_area *area, tw_xy point);

// How far along a line the area reaches, within `half_width_m` to either side. `direction` is a
// unit vector. The range is empty if the strip misses the area.
tw_range tw_area_extent(const tw_area *area, tw_xy origin, tw_xy direction, double half_width_m);
