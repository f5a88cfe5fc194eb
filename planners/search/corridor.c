#include "planners/search/corridor.h"

// The path is straightened by as much as the passes have to spare, within these shares of a
// spacing.
static const double LEAST_TOLERANCE = 0.03, MOST_TOLERANCE = 0.25;
// A fixed wing cuts a bend by up to this share of the swath. It loops round a sharper one.
static const double MOST_CUT_SWATHS = 0.4;
static const double GRAZE = 0.999, SHORTEST_LINE_M = 2;

// Marks the points that a line within `tolerance_m` of the path needs (Douglas and Peucker).
static void mark_bends(const tw_xy *points, size_t count, double tolerance_m, bool *kept) {
    kept[0] = kept[count - 1] = true;
    for (size_t first = 0; first + 1 < count;) {
        size_t last = first + 1, furthest = first;
        while (!kept[last]) {
            last++;
        }
        double most_m = tolerance_m;
        for (size_t i = first + 1; i < last; i++) {
            double off_m =
                tw_xy_distance(points[i], tw_xy_nearest(points[i], points[first], points[last]));
            furthest = off_m > most_m ? i : furthest;
            most_m = tw_max(off_m, most_m);
        }
        kept[furthest] = true;
        first = furthest == first ? last : first;
    }
}

// The legs of the straightened path, from its end that is nearer to the approach. Flights that
// share a corridor all begin the same way, so that neighbours never meet at the border.
static bool find_legs(const tw_search_layout *layout, double tolerance_m, tw_search_lines *legs) {
    const tw_ring *path = &layout->search->path;
    const tw_frame *frame = tw_scene_frame(layout->problem->scene);
    tw_arena *arena = layout->problem->scratch;
    tw_xy *points = TW_NEW(arena, tw_xy, path->count);
    bool *kept = TW_NEW(arena, bool, path->count);
    if (!points || !kept) {
        return false;
    }
    bool alone = layout->search->arc.high - layout->search->arc.low == 1;
    bool backward =
        alone && tw_geo_distance_m(layout->search->approach, path->points[path->count - 1], NULL) <
                     tw_geo_distance_m(layout->search->approach, path->points[0], NULL);
    for (size_t i = 0; i < path->count; i++) {
        points[i] = tw_frame_from_geo(frame, path->points[backward ? path->count - 1 - i : i]);
    }
    mark_bends(points, path->count, tolerance_m, kept);
    for (size_t i = 1, before = 0; i < path->count; i++) {
        if (kept[i] && tw_xy_distance(points[before], points[i]) > 0) {
            if (!TW_PUSH(arena, legs, (tw_search_line){.from = points[before], .to = points[i]})) {
                return false;
            }
            before = i;
        }
    }
    return true;
}

// How much longer a pass is than the path, on each side of the bend from `leg` into the next. It is
// shorter on the inside of the bend, and squared off on the outside of a sharp one.
static double mitre_m(const tw_search_line *leg, double left_m) {
    tw_xy in = tw_search_line_way(leg), out = tw_search_line_way(leg + 1);
    double turn_rad = atan2(tw_xy_cross(in, out), tw_xy_dot(in, out));
    return tw_clamp(-left_m * tan(turn_rad / 2), -2 * fabs(left_m), fabs(left_m));
}

static bool add_pass(tw_search_layout *layout, const tw_search_lines *legs, double left_m,
                     bool backward) {
    double overrun_m = tw_layout_overrun_m(layout, 0.5);
    bool continues = false;
    for (size_t visit = 0; visit < legs->count; visit++) {
        size_t i = backward ? legs->count - 1 - visit : visit;
        const tw_search_line *leg = &legs->items[i];
        double from_m = i > 0 ? -mitre_m(leg - 1, left_m) : -overrun_m;
        double to_m =
            tw_search_line_m(leg) + (i + 1 < legs->count ? mitre_m(leg, left_m) : overrun_m);
        if (to_m - from_m < SHORTEST_LINE_M) {
            continue;
        }
        tw_xy aside = tw_xy_scale(tw_xy_left(tw_search_line_way(leg)), left_m);
        tw_search_line line = {tw_xy_add(tw_search_line_at(leg, backward ? to_m : from_m), aside),
                               tw_xy_add(tw_search_line_at(leg, backward ? from_m : to_m), aside),
                               continues};
        if (!TW_PUSH(layout->problem->scratch, &layout->lines, line)) {
            return false;
        }
        continues = true;
    }
    return true;
}

bool tw_corridor_lay(tw_search_layout *layout) {
    double spacing_m = layout->spacing_m, width_m = layout->search->width_m;
    int passes = (int)ceil(GRAZE * width_m / spacing_m);
    double spare_m = ((passes - 1) * spacing_m + layout->swath_m - width_m) / 2;
    tw_search_lines legs = {0};
    if (!find_legs(layout,
                   tw_clamp(spare_m / 2, LEAST_TOLERANCE * spacing_m, MOST_TOLERANCE * spacing_m),
                   &legs)) {
        return false;
    }
    for (int i = 0; i < passes; i++) {
        if (!add_pass(layout, &legs, (i - (passes - 1) / 2.0) * spacing_m, i % 2)) {
            return false;
        }
    }
    if (layout->radius_m > 0) {
        tw_round_line_corners(&layout->lines, layout->radius_m, spacing_m / 2,
                              MOST_CUT_SWATHS * layout->swath_m);
        // The camera stops for a loop, which begins where its line ends.
        for (size_t i = 1; i < layout->lines.count; i++) {
            tw_search_line *line = &layout->lines.items[i];
            line->continues &= tw_xy_distance(line[-1].to, line->from) > SHORTEST_LINE_M / 2;
        }
    }
    return true;
}
