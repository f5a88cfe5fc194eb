#include "api/formats/zones/arcs.h"

#include "service/engine/polygon.h"

static const double WIDEST_STEP_DEG = 10;

// Between its ends an arc has `steps` corners, each in the middle of its step.
struct tw_placed_arc {
    tw_geo centre;
    tw_range radius_m; // its two ends need not agree
    double from_deg, step_deg;
    size_t first_corner, steps;
};

static tw_geo corner(const struct tw_placed_arc *arc, size_t step, double radius_m) {
    return tw_geo_travel(arc->centre, arc->from_deg + ((double)step + 0.5) * arc->step_deg,
                         radius_m);
}

bool tw_arc_outline_add_arc(tw_import *import, tw_arc_outline *outline, tw_arc arc) {
    double from_deg, to_deg, turn = arc.clockwise ? 1 : -1;
    double from_m = tw_geo_distance_m(arc.centre, arc.from, &from_deg);
    double to_m = tw_geo_distance_m(arc.centre, arc.to, &to_deg);
    tw_range radius_m = {tw_min(from_m, to_m), tw_max(from_m, to_m)};
    if (radius_m.low < 1 || radius_m.high > TW_MAX_SHAPE_RADIUS_M) {
        return tw_invalid(import->error, NULL, "an arc's radius must be from 1 m to %.0f km",
                          TW_MAX_SHAPE_RADIUS_M / 1000);
    }
    double sweep_deg = arc.whole ? 360 : fmod(turn * (to_deg - from_deg) + 360, 360);
    double widest_deg = 2 * acos(radius_m.high / (radius_m.high + TW_OUTLINE_TOLERANCE_M)) / TW_RAD;
    size_t steps = (size_t)(sweep_deg / tw_min(widest_deg, WIDEST_STEP_DEG)) + 1;
    if (!tw_import_point(import, &outline->points, arc.from)) {
        return false;
    }
    struct tw_placed_arc placed = {
        arc.centre, radius_m, from_deg, turn * sweep_deg / (double)steps, outline->points.count,
        steps};
    for (size_t step = 0; step < steps; step++) {
        if (!tw_import_point(import, &outline->points, corner(&placed, step, radius_m.low))) {
            return false;
        }
    }
    placed.steps = outline->points.count - placed.first_corner;
    tw_warn(
        import->warnings,
        "arcs are drawn with straight sides up to %g m outside the zone, at the safer radius of "
        "their two ends",
        TW_OUTLINE_TOLERANCE_M);
    return (TW_PUSH(import->scratch, &outline->arcs, placed) || tw_no_memory(import->error)) &&
           tw_import_point(import, &outline->points, arc.to);
}

// Chords suit an arc that bites into the zone. One that bulges out of it needs tangents, and only
// the whole outline tells which it is.
bool tw_arc_outline_finish(tw_import *import, tw_arc_outline *outline) {
    bool clockwise = tw_point_list_is_clockwise(&outline->points);
    for (size_t i = 0; i < outline->arcs.count; i++) {
        const struct tw_placed_arc *arc = &outline->arcs.items[i];
        double radius_m = arc->radius_m.high / cos(arc->step_deg / 2 * TW_RAD);
        for (size_t step = 0; (arc->step_deg > 0) == clockwise && step < arc->steps; step++) {
            outline->points.items[arc->first_corner + step] = corner(arc, step, radius_m);
        }
    }
    return tw_import_polygon(import, &(tw_paths){&outline->points, 1, 1});
}
