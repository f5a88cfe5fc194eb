// The lines that a search flies, before they are given heights.
#pragma once

#include "planners/world/track.h"

// No search has more lines.
#define TW_MAX_SEARCH_LINES 5000

typedef struct {
    tw_xy from, to;
    bool continues; // it goes on from the line before it, round a bend, with the camera running
} tw_search_line;

typedef struct {
    tw_search_line *items;
    size_t count, capacity;
} tw_search_lines;

static inline double tw_search_line_m(const tw_search_line *line) {
    return tw_xy_distance(line->from, line->to);
}

// A unit vector.
static inline tw_xy tw_search_line_way(const tw_search_line *line) {
    return tw_xy_scale(tw_xy_sub(line->to, line->from), 1 / tw_search_line_m(line));
}

static inline tw_xy tw_search_line_at(const tw_search_line *line, double along_m) {
    return tw_xy_mix(line->from, line->to, along_m / tw_search_line_m(line));
}

// How far along a line (x) and to its left (y) a point is.
static inline tw_xy tw_search_line_offset(const tw_search_line *line, tw_xy point) {
    tw_xy way = tw_search_line_way(line), offset = tw_xy_sub(point, line->from);
    return (tw_xy){tw_xy_dot(way, offset), tw_xy_cross(way, offset)};
}

double tw_search_lines_m(const tw_search_lines *lines);

// Makes one line of any that follow each other straight on, without a gap.
void tw_join_straight_lines(tw_search_lines *lines);

// Where one line ends and the next begins within `reach_m` of the corner that they make, both are
// cut back so that a single turn of `radius_m` joins them. A corner is left alone if that turn
// would miss it by more than `most_cut_m`, or if a line is too short.
void tw_round_line_corners(tw_search_lines *lines, double radius_m, double reach_m,
                           double most_cut_m);
