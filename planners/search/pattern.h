// The five published patterns in their plain form, which depends on nothing but the request. Rows
// are laid out like this only to resume a plan of release 0.1.0; see rows.h for all others.
#pragma once

#include "planners/search/area.h"
#include "planners/search/lines.h"

// No corner of an area is more spacings from the datum.
#define TW_MAX_SEARCH_SPACINGS 500

// The distance from the pattern's datum to the furthest corner of the area.
double tw_pattern_radius_m(const tw_search *search, const tw_area *area);

// Strips of `spacing_m` about the lines cover the area. Each line runs on for `overrun_m` at both
// ends. The lines are in the area's plane. False when memory runs out.
bool tw_pattern_lay(const tw_search *search, const tw_area *area, double spacing_m,
                    double overrun_m, tw_arena *arena, tw_search_lines *lines);

// A fixed wing that rounds the corners of an expanding square leaves a gap at each. This is the
// spacing, no wider than `spacing_m`, that all but closes those gaps, or 0 if it is shorter to keep
// `spacing_m` and fly a loop at every corner.
double tw_rounded_square_spacing_m(const tw_area *area, double swath_m, double spacing_m,
                                   double radius_m);

// Rounds the corners of an expanding square. Its first turns are too tight for that, so the middle
// is flown as parallel lines, which need half as many loops.
void tw_round_square(tw_search_lines *lines, double spacing_m, double radius_m);
