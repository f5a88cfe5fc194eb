// The straight lines of each pattern, in the order and direction in which they are flown.
#pragma once

#include "planners/search/area.h"

typedef struct {
    tw_xy from, to;
} tw_search_line;

typedef struct {
    tw_search_line *items;
    size_t count, capacity;
} tw_search_lines;

// No corner of an area is more spacings from the datum.
#define TW_MAX_SEARCH_SPACINGS 500

// The distance from the pattern's datum to the furthest corner of the area.
double tw_pattern_radius_m(const tw_search *search, const tw_area *area);

// Strips of `spacing_m` about the lines cover the area. Each line runs on for `overrun_m` at both
// ends. The lines are in the area's plane. False when memory runs out.
bool tw_pattern_lay(const tw_search *search, const tw_area *area, double spacing_m,
                    double overrun_m, tw_arena *arena, tw_search_lines *lines);
