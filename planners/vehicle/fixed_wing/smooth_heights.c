// The pairs of slope and height at a node from which the end can be reached form a convex polygon.
// One pass carries those backward. A second flies forward, and stays inside them.
#include "planners/vehicle/fixed_wing/smooth_heights.h"

// Past this many corners the least important is dropped, which only makes a polygon smaller.
enum {
    MAX_CORNERS = 28
};
// A fixed height or slope is given this much room, so that no polygon is flat.
static const double HAIR_M = 1e-5, HAIR_SLOPE = 1e-7;
// The backward pass counts on this share of each bend, which leaves the rest for rounding.
static const double BEND_SHARE = 0.999;

// Anticlockwise, with the slope as x and the height as y.
typedef struct {
    tw_xy corners[MAX_CORNERS + 8];
    size_t count;
} polygon;

static inline double coordinate(tw_xy corner, bool is_height) {
    return is_height ? corner.y : corner.x;
}

// Copies the part of a polygon where `sign` times the height, or else the slope, is at most
// `limit`.
static inline void clip(const polygon *restrict whole, bool is_height, double sign, double limit,
                        polygon *restrict part) {
    const tw_xy *from = &whole->corners[whole->count - 1], *end = from + 1;
    tw_xy *kept = part->corners, *full = kept + sizeof part->corners / sizeof *kept - 1;
    bool was_in = sign * coordinate(*from, is_height) <= limit;
    for (const tw_xy *to = whole->corners; to < end && kept < full; from = to++) {
        bool is_in = sign * coordinate(*to, is_height) <= limit;
        if (is_in != was_in) {
            double before = sign * coordinate(*from, is_height) - limit;
            double after = sign * coordinate(*to, is_height) - limit;
            *kept++ = tw_xy_mix(*from, *to, before / (before - after));
        }
        if (is_in) {
            *kept++ = *to;
        }
        was_in = is_in;
    }
    part->count = (size_t)(kept - part->corners);
}

// Two polygons that take turns, so that clipping copies no more than it must.
typedef struct {
    polygon both[2];
    size_t current;
} workspace;

// `extent` holds the polygon's heights, or else its slopes.
static inline void keep_within(workspace *work, bool is_height, tw_range extent, tw_range limits) {
    if (extent.high > limits.high && work->both[work->current].count > 0) {
        clip(&work->both[work->current], is_height, 1, limits.high, &work->both[!work->current]);
        work->current = !work->current;
    }
    if (extent.low < limits.low && work->both[work->current].count > 0) {
        clip(&work->both[work->current], is_height, -1, -limits.low, &work->both[!work->current]);
        work->current = !work->current;
    }
}

static void drop_flattest_corner(polygon *states) {
    tw_xy *corners = states->corners;
    size_t flattest = 0, count = states->count;
    double least = INFINITY;
    for (size_t i = 0; i < count; i++) {
        tw_xy before = corners[i ? i - 1 : count - 1], after = corners[i + 1 < count ? i + 1 : 0];
        double area = tw_xy_cross(tw_xy_sub(corners[i], before), tw_xy_sub(after, before));
        flattest = area < least ? i : flattest;
        least = tw_min(least, area);
    }
    for (states->count--; flattest < states->count; flattest++) {
        corners[flattest] = corners[flattest + 1];
    }
}

// The states at `node` that lead into `next`, those at the node after it.
static const polygon *step_back(const tw_xy *next, size_t count, const tw_height_node *node,
                                workspace *work) {
    size_t ends[2] = {0, 0}; // the lowest corner and the highest
    tw_range slopes = {next->x, next->x}, heights = {next->y, next->y};
    for (size_t i = 1; i < count; i++) {
        ends[0] = next[i].y < heights.low ? i : ends[0];
        ends[1] = next[i].y > heights.high ? i : ends[1];
        heights = (tw_range){tw_min(heights.low, next[i].y), tw_max(heights.high, next[i].y)};
        slopes = (tw_range){tw_min(slopes.low, next[i].x), tw_max(slopes.high, next[i].x)};
    }
    double run_m = node->run_m, most_bend = BEND_SHARE * node[1].bend;
    tw_xy *made = work->both[0].corners;
    for (size_t side = 0; side < 2; side++) {
        double bend = side ? -most_bend : most_bend;
        for (size_t i = ends[side];; i = i + 1 < count ? i + 1 : 0) {
            double slope = next[i].x + bend;
            *made++ = (tw_xy){slope, next[i].y - slope * run_m};
            if (i == ends[1 - side]) {
                break;
            }
        }
    }
    work->both[0].count = (size_t)(made - work->both[0].corners);
    work->current = 0;
    slopes = (tw_range){slopes.low - most_bend, slopes.high + most_bend};
    heights = (tw_range){heights.low - slopes.high * run_m, heights.high - slopes.low * run_m};
    keep_within(work, false, slopes,
                (tw_range){node->slope.low - HAIR_SLOPE, node->slope.high + HAIR_SLOPE});
    keep_within(work, true, heights, (tw_range){node->z.low - HAIR_M, node->z.high + HAIR_M});
    polygon *states = &work->both[work->current];
    while (states->count > MAX_CORNERS) {
        drop_flattest_corner(states);
    }
    return states;
}

typedef struct {
    const tw_xy *corners;
    size_t count;
} kept_polygon;

// The slopes that a polygon has at a height, or at its nearest to that.
static tw_range slopes_at(const kept_polygon *states, double z) {
    tw_range heights = {INFINITY, -INFINITY}, slopes = heights;
    for (size_t i = 0; i < states->count; i++) {
        heights = (tw_range){tw_min(heights.low, states->corners[i].y),
                             tw_max(heights.high, states->corners[i].y)};
    }
    z = tw_clamp(z, heights.low, heights.high);
    tw_xy from = states->corners[states->count - 1];
    for (size_t i = 0; i < states->count; from = states->corners[i++]) {
        tw_xy to = states->corners[i];
        if ((from.y - z) * (to.y - z) <= 0) {
            double slope =
                from.y == to.y ? to.x : tw_mix(from.x, to.x, (z - from.y) / (to.y - from.y));
            slopes = (tw_range){tw_min(slopes.low, slope), tw_max(slopes.high, slope)};
        }
    }
    return slopes;
}

static void fly_forward(tw_height_node *nodes, size_t count, const kept_polygon *states) {
    double z = nodes->z.low, slope = NAN;
    for (size_t i = 0; i + 1 < count; i++) {
        tw_height_node *node = &nodes[i];
        // It closes on the wanted height no faster than half of its bend can make good again.
        double off_m = node->wanted_z - z;
        double closing =
            tw_min(fabs(off_m) / node->run_m, sqrt(fabs(off_m) * node[1].bend / node->run_m) / 2);
        double wanted =
            (node[1].wanted_z - node->wanted_z) / node->run_m + copysign(closing, off_m);
        tw_range safe = slopes_at(&states[i], z);
        wanted = tw_clamp(wanted, safe.low, safe.high);
        slope = i == 0 ? wanted : tw_clamp(wanted, slope - node->bend, slope + node->bend);
        node->wanted_z = z;
        z += slope * node->run_m;
    }
    nodes[count - 1].wanted_z = z;
}

static bool wanted_heights_hold(const tw_height_node *nodes, size_t count) {
    double before = NAN;
    for (const tw_height_node *node = nodes; node < nodes + count; node++) {
        if (!(node->wanted_z >= node->z.low && node->wanted_z <= node->z.high)) {
            return false;
        }
        if (node + 1 < nodes + count) {
            double slope = (node[1].wanted_z - node->wanted_z) / node->run_m;
            if (slope < node->slope.low - HAIR_SLOPE || slope > node->slope.high + HAIR_SLOPE ||
                fabs(slope - before) > node->bend) {
                return false;
            }
            before = slope;
        }
    }
    return true;
}

bool tw_smooth_heights(tw_height_node *nodes, size_t count, tw_arena *arena, bool *found) {
    *found = wanted_heights_hold(nodes, count);
    if (*found) {
        return true;
    }
    kept_polygon *kept = tw_arena_reserve(arena, count, sizeof *kept);
    if (!kept) {
        return false;
    }
    const tw_height_node *last = &nodes[count - 1];
    tw_range slope = {last->slope.low - HAIR_SLOPE, last->slope.high + HAIR_SLOPE};
    tw_range z = {last->z.low - HAIR_M, last->z.high + HAIR_M};
    workspace work = {0};
    const polygon *states = &(polygon){
        {{slope.low, z.low}, {slope.high, z.low}, {slope.high, z.high}, {slope.low, z.high}}, 4};
    for (size_t i = count; states->count > 0 && i-- > 0;) {
        kept[i] = (kept_polygon){
            tw_arena_copy(arena, states->corners, states->count * sizeof(tw_xy)), states->count};
        if (!kept[i].corners) {
            return false;
        }
        if (i > 0) {
            states = step_back(kept[i].corners, kept[i].count, &nodes[i - 1], &work);
        }
    }
    *found = states->count > 0;
    if (*found) {
        fly_forward(nodes, count, kept);
    }
    return true;
}
