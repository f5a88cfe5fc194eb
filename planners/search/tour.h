// An order and a direction for each of a set of lines, and what the ways between them cost.
#pragma once

#include "planners/search/barriers.h"

typedef struct {
    tw_waypoint start;
    const tw_waypoint *goal; // may be null
    double radius_m;         // of the turns; 0 where corners are allowed
    double spacing_m;
    const tw_barriers *barriers;
    bool in_rows;     // each cell is to be crossed from one side to the other
    bool has_advance; // and always this way, as the neighbours who share the area do
    tw_xy advance;
} tw_tour_rules;

// Line i has the ends 2i and 2i + 1. After those of the lines come the start and the finish.
typedef struct {
    const tw_tour_rules *rules;
    size_t line_count;
    tw_pose *ends; // each faces away from its line
    struct tw_known_link *known;
    size_t known_mask;
} tw_tour;

// A sequence of ends is the start, then the two ends of each line as it is flown, then the finish.
static inline size_t tw_tour_length(const tw_tour *tour) {
    return 2 * tour->line_count + 2;
}
static inline uint32_t tw_tour_start(const tw_tour *tour) {
    return (uint32_t)(2 * tour->line_count);
}
static inline uint32_t tw_tour_finish(const tw_tour *tour) {
    return tw_tour_start(tour) + 1;
}

// False when memory runs out.
bool tw_tour_open(const tw_tour_rules *rules, const tw_search_lines *lines, tw_arena *arena,
                  tw_tour *tour);

// The way that leaves by one end and enters by another. It is the same in both directions.
double tw_tour_link_m(const tw_tour *tour, uint32_t a, uint32_t b);
// No more than that, and quicker to find.
double tw_tour_least_link_m(const tw_tour *tour, uint32_t a, uint32_t b);
// All the links of a sequence.
double tw_tour_links_m(const tw_tour *tour, const uint32_t *sequence);

// Shortens a sequence by reversing parts of it (2-opt) and by moving a few lines at a time
// (Or-opt).
void tw_tour_improve(const tw_tour *tour, uint32_t *sequence);
