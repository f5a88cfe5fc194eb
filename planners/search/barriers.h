// The zones that stand in a search area for as long as it is searched. Lines are split at them, so
// that each side can be flown in one go. This only shapes the order: every line is checked again as
// it is flown.
#pragma once

#include "planners/search/lines.h"
#include "planners/search/search.h"

typedef struct {
    const tw_problem *problem;
    double until_s;
    struct tw_barrier *items;
    size_t count, capacity;
} tw_barriers;

// Those within `box` that stand from the problem's start until `until_s`. These are false when
// memory runs out.
bool tw_barriers_find(const tw_problem *problem, tw_box box, double until_s, tw_barriers *barriers);

// Appends the free parts of each line to `open` and the others to `blocked`.
bool tw_barriers_split(tw_barriers *barriers, const tw_search_lines *lines, tw_arena *arena,
                       tw_search_lines *open, tw_search_lines *blocked);

// About how much further it is round the barriers that have split a line than straight through.
double tw_barriers_detour_m(const tw_barriers *barriers, tw_xy from, tw_xy to);

// The height AMSL at which a line would cross a place if the vehicle could climb at any slope.
double tw_search_height_m(const tw_problem *problem, tw_xy place);
