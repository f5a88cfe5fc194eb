#include "planners/search/area.h"

enum {
    TRIED_AXES = 180,
    BISECTIONS = 40
};
static const double NARROWER = 0.999; // an axis must beat the best so far by this much

tw_xy tw_area_from_geo(const tw_area *area, tw_geo place) {
    tw_xy point = tw_frame_from_geo(&area->frame, place);
    return (tw_xy){tw_xy_dot(area->axis, point), tw_xy_cross(area->axis, point)};
}

tw_geo tw_area_to_geo(const tw_area *area, tw_xy point) {
    return tw_frame_to_geo(&area->frame, tw_xy_turned(point, area->axis));
}

static tw_range spread(const tw_area_ring *ring, tw_xy direction) {
    tw_range range = {INFINITY, -INFINITY};
    for (size_t i = 0; i < ring->count; i++) {
        double along_m = tw_xy_dot(ring->items[i], direction);
        range = (tw_range){tw_min(along_m, range.low), tw_max(along_m, range.high)};
    }
    return range;
}

// The direction across which the outline is narrowest. Its own edges come first, so they win ties.
static tw_xy long_axis(const tw_area_ring *ring) {
    tw_xy best = {1, 0};
    double least_m = INFINITY;
    for (size_t i = 0; i < ring->count + TRIED_AXES; i++) {
        double yaw = i < ring->count
                         ? tw_xy_yaw(tw_xy_sub(ring->items[(i + 1) % ring->count], ring->items[i]))
                         : M_PI * (double)i / TRIED_AXES;
        tw_range across = spread(ring, (tw_xy){-sin(yaw), cos(yaw)});
        if (across.high - across.low < NARROWER * least_m) {
            least_m = across.high - across.low;
            best = (tw_xy){cos(yaw), sin(yaw)};
        }
    }
    return best;
}

static bool project(const tw_area *area, const tw_ring *ring, tw_arena *arena, tw_area_ring *out) {
    out->count = 0;
    for (size_t i = 0; i < ring->count; i++) {
        if (!TW_PUSH(arena, out, tw_area_from_geo(area, ring->points[i]))) {
            return false;
        }
    }
    return true;
}

// Keeps what lies at most `limit_m` along `direction` (Sutherland and Hodgman).
static bool clip(const tw_area_ring *ring, tw_xy direction, double limit_m, tw_arena *arena,
                 tw_area_ring *kept) {
    kept->count = 0;
    for (size_t i = 0; i < ring->count; i++) {
        tw_xy a = ring->items[i], b = ring->items[(i + 1) % ring->count];
        double a_m = tw_xy_dot(a, direction) - limit_m, b_m = tw_xy_dot(b, direction) - limit_m;
        if ((a_m <= 0 && !TW_PUSH(arena, kept, a)) ||
            ((a_m <= 0) != (b_m <= 0) &&
             !TW_PUSH(arena, kept, tw_xy_mix(a, b, a_m / (a_m - b_m))))) {
            return false;
        }
    }
    return true;
}

// Adds a ring's area to z, and its first moments to x and y; a hole counts against them.
static void add_moments(const tw_area_ring *ring, bool hole, tw_xyz *total) {
    tw_xyz sum = {0, 0, 0};
    for (size_t i = 0; i < ring->count; i++) {
        tw_xy a = ring->items[i], b = ring->items[(i + 1) % ring->count];
        sum = tw_xyz_add(sum, tw_xyz_scale((tw_xyz){(a.x + b.x) / 3, (a.y + b.y) / 3, 1},
                                           tw_xy_cross(a, b) / 2));
    }
    *total = tw_xyz_add(*total, tw_xyz_scale(sum, (sum.z < 0) == hole ? 1 : -1));
}

static void measure(tw_area *area) {
    tw_xyz moments = {0, 0, 0};
    for (size_t i = 0; i < area->ring_count; i++) {
        add_moments(&area->rings[i], i > 0, &moments);
    }
    tw_range x = spread(area->rings, (tw_xy){1, 0}), y = spread(area->rings, (tw_xy){0, 1});
    area->box = (tw_box){{x.low, y.low}, {x.high, y.high}};
    area->area_m2 = moments.z;
    area->centroid = tw_xy_scale(tw_xyz_flat(moments), 1 / moments.z);
}

// The place along `direction` that has `share` of the area behind it.
static bool find_cut(const tw_area *area, tw_xy direction, double share, tw_arena *arena,
                     double *cut_m) {
    tw_range range = spread(area->rings, direction);
    tw_area_ring kept = {0};
    for (int step = 0; step < BISECTIONS; step++) {
        *cut_m = (range.low + range.high) / 2;
        tw_xyz moments = {0, 0, 0};
        for (size_t i = 0; i < area->ring_count; i++) {
            if (!clip(&area->rings[i], direction, *cut_m, arena, &kept)) {
                return false;
            }
            add_moments(&kept, i > 0, &moments);
        }
        *(moments.z < share * area->area_m2 ? &range.low : &range.high) = *cut_m;
    }
    return true;
}

static bool keep_part(tw_area *area, tw_range part, tw_arena *arena) {
    tw_xy direction = {area->split_on_x, !area->split_on_x};
    tw_range cuts;
    tw_area_ring kept = {0};
    if (!find_cut(area, direction, part.low, arena, &cuts.low) ||
        !find_cut(area, direction, part.high, arena, &cuts.high)) {
        return false;
    }
    for (size_t i = 0; i < area->ring_count; i++) {
        if (!clip(&area->rings[i], direction, cuts.high, arena, &kept) ||
            !clip(&kept, tw_xy_scale(direction, -1), -cuts.low, arena, &area->rings[i])) {
            return false;
        }
    }
    measure(area);
    return true;
}

bool tw_area_of(const tw_search *search, tw_arena *arena, tw_area *area) {
    // Lines that run along the axis keep their length when the area is cut the same way.
    bool lengthwise = search->pattern == TW_PARALLEL_TRACK || search->pattern == TW_TRACK_LINE ||
                      search->pattern == TW_CROSSHATCH;
    *area = (tw_area){.frame = tw_frame_at(search->rings->points[0]),
                      .axis = {1, 0},
                      .rings = TW_NEW(arena, tw_area_ring, search->ring_count),
                      .ring_count = search->ring_count,
                      .split_on_x = !lengthwise};
    if (!area->rings || !project(area, search->rings, arena, area->rings)) {
        return false;
    }
    area->axis = search->has_axis
                     ? (tw_xy){sin(search->axis_deg * TW_RAD), cos(search->axis_deg * TW_RAD)}
                     : long_axis(area->rings);
    for (size_t i = 0; i < area->ring_count; i++) {
        if (!project(area, &search->rings[i], arena, &area->rings[i])) {
            return false;
        }
    }
    measure(area);
    return tw_has_whole_area(search) || keep_part(area, search->part, arena);
}

tw_range tw_area_extent(const tw_area *area, tw_xy origin, tw_xy direction, double half_width_m) {
    const tw_area_ring *ring = area->rings;
    tw_range extent = {INFINITY, -INFINITY};
    for (size_t i = 0; i < ring->count; i++) {
        tw_xy a = tw_xy_sub(ring->items[i], origin);
        tw_xy b = tw_xy_sub(ring->items[(i + 1) % ring->count], origin);
        double a_m = tw_xy_cross(direction, a), b_m = tw_xy_cross(direction, b);
        if (tw_min(a_m, b_m) > half_width_m || tw_max(a_m, b_m) < -half_width_m) {
            continue;
        }
        for (int side = -1; side <= 1; side += 2) {
            double share = a_m == b_m ? side > 0 : (side * half_width_m - a_m) / (b_m - a_m);
            double along_m = tw_xy_dot(direction, tw_xy_mix(a, b, tw_clamp(share, 0, 1)));
            extent = (tw_range){tw_min(along_m, extent.low), tw_max(along_m, extent.high)};
        }
    }
    return extent;
}
