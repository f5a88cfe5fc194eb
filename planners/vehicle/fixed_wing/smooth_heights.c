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

// Keeps the part where normal . corner is at most `limit`.
static void clip(polygon *states, tw_xy normal, double limit) {
    size_t first_out = 0;
    while (first_out < states->count && tw_xy_dot(normal, states->corners[first_out]) <= limit) {
        first_out++;
    }
    if (first_out == states->count) {
        return;
    }
    polygon whole = *states;
    const size_t room = sizeof whole.corners / sizeof *whole.corners;
    states->count = 0;
    tw_xy from = whole.corners[whole.count - 1];
    for (size_t i = 0; i < whole.count && states->count + 2 <= room; from = whole.corners[i++]) {
        double before = tw_xy_dot(normal, from) - limit,
               after = tw_xy_dot(normal, whole.corners[i]) - limit;
        if ((before <= 0) != (after <= 0)) {
            states->corners[states->count++] =
                tw_xy_mix(from, whole.corners[i], before / (before - after));
        }
        if (after <= 0) {
            states->corners[states->count++] = whole.corners[i];
        }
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
static void step_back(const tw_xy *next, size_t count, const tw_height_node *node,
                      polygon *states) {
    size_t ends[2] = {0, 0}; // the lowest corner and the highest
    for (size_t i = 1; i < count; i++) {
        ends[0] = next[i].y < next[ends[0]].y ? i : ends[0];
        ends[1] = next[i].y > next[ends[1]].y ? i : ends[1];
    }
    states->count = 0;
    for (size_t side = 0; side < 2; side++) {
        double bend = (side ? -BEND_SHARE : BEND_SHARE) * node[1].bend;
        for (size_t i = ends[side];; i = i + 1 < count ? i + 1 : 0) {
            double slope = next[i].x + bend;
            states->corners[states->count++] = (tw_xy){slope, next[i].y - slope * node->run_m};
            if (i == ends[1 - side]) {
                break;
            }
        }
    }
    clip(states, (tw_xy){1, 0}, node->slope.high + HAIR_SLOPE);
    clip(states, (tw_xy){-1, 0}, HAIR_SLOPE - node->slope.low);
    clip(states, (tw_xy){0, 1}, node->z.high + HAIR_M);
    clip(states, (tw_xy){0, -1}, HAIR_M - node->z.low);
    while (states->count > MAX_CORNERS) {
        drop_flattest_corner(states);
    }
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

bool tw_smooth_heights(tw_height_node *nodes, size_t count, tw_arena *arena, bool *found) {
    kept_polygon *kept = tw_arena_reserve(arena, count, sizeof *kept);
    if (!kept) {
        return false;
    }
    const tw_height_node *last = &nodes[count - 1];
    tw_range slope = {last->slope.low - HAIR_SLOPE, last->slope.high + HAIR_SLOPE};
    tw_range z = {last->z.low - HAIR_M, last->z.high + HAIR_M};
    polygon states = {
        {{slope.low, z.low}, {slope.high, z.low}, {slope.high, z.high}, {slope.low, z.high}}, 4};
    for (size_t i = count; states.count > 0 && i-- > 0;) {
        kept[i] = (kept_polygon){tw_arena_copy(arena, states.corners, states.count * sizeof(tw_xy)),
                                 states.count};
        if (!kept[i].corners) {
            return false;
        }
        if (i > 0) {
            step_back(kept[i].corners, kept[i].count, &nodes[i - 1], &states);
        }
    }
    *found = states.count > 0;
    if (*found) {
        fly_forward(nodes, count, kept);
    }
    return true;
}
