// Random degenerate outlines go through the mending that all zone readers share. Their
// containment is judged by plain geometry in a local plane, without GEOS.
#include <stdlib.h>

#include "api/formats/zones/shapes.h"
#include "planners/world/frame.h"
#include "service/engine/zones.h"
#include "tests/unit/support/check.h"

enum {
    OUTLINES = 10000,
    MOST_POINTS = 12,
    KINDS = 7
};

static double uniform(unsigned short seed[3], double low, double high) {
    return low + (high - low) * erand48(seed);
}

// In units of the outline's size.
static tw_xy next_point(unsigned short seed[3], size_t kind, const tw_xy *points, size_t count) {
    tw_xy anywhere = {uniform(seed, -1, 1), uniform(seed, -1, 1)};
    if (count < 2) {
        return anywhere;
    }
    tw_xy earlier = points[(size_t)uniform(seed, 0, (double)count)];
    tw_xy on_line = tw_xy_mix(points[0], points[1], uniform(seed, -1, 2));
    switch (kind) {
    case 0: // a wall, there and back
        return points[count % 2];
    case 1: // all on one line
        return on_line;
    case 2: // a sliver
        return tw_xy_add(on_line, tw_xy_scale(anywhere, pow(10, uniform(seed, -9, -3))));
    case 3: // spikes and loops through earlier corners
        return count % 2 ? earlier : anywhere;
    case 4: // corners a hair apart
        return tw_xy_add(earlier, tw_xy_scale(anywhere, count % 3 ? 1e-8 : 1));
    case 5: // edges that overlap on a grid
        return (tw_xy){round(2 * anywhere.x) / 2, round(2 * anywhere.y) / 2};
    default: // a scribble
        return anywhere;
    }
}

static double distance_to_edge(tw_xy point, tw_xy from, tw_xy to) {
    tw_xy edge = tw_xy_sub(to, from);
    double share = tw_xy_dot(tw_xy_sub(point, from), edge) / tw_max(tw_xy_dot(edge, edge), 1e-30);
    return tw_xy_distance(point, tw_xy_mix(from, to, tw_max(0, tw_min(1, share))));
}

static int winding(const tw_xy *ring, size_t count, tw_xy point) {
    int turns = 0;
    for (size_t i = 0; i < count; i++) {
        tw_xy a = tw_xy_sub(ring[i], point), b = tw_xy_sub(ring[(i + 1) % count], point);
        turns += a.y <= 0 && b.y > 0 && tw_xy_cross(a, b) > 0;
        turns -= a.y > 0 && b.y <= 0 && tw_xy_cross(a, b) < 0;
    }
    return turns;
}

// To within 2 cm, which covers the bend of a geodesic in the plane.
static bool holds(const tw_xy *ring, size_t count, tw_xy point) {
    bool held = winding(ring, count, point) != 0;
    for (size_t i = 0; !held && i < count; i++) {
        held = distance_to_edge(point, ring[i], ring[(i + 1) % count]) < 0.02;
    }
    return held;
}

static void assert_holds(const Talweg__V1__Zone *zone, const tw_frame *frame, const tw_xy *input,
                         size_t count, unsigned short seed[3], tw_arena *arena) {
    assert_int_equal(zone->polygon->n_rings, 1);
    const Talweg__V1__Ring *ring = zone->polygon->rings[0];
    tw_xy *outline = TW_NEW(arena, tw_xy, ring->n_points);
    for (size_t i = 0; i < ring->n_points; i++) {
        outline[i] = tw_frame_from_geo(frame, (tw_geo){ring->points[i]->lat, ring->points[i]->lon});
    }
    for (size_t i = 0; i < count; i++) {
        tw_xy along = tw_xy_mix(input[i], input[(i + 1) % count], uniform(seed, 0, 1));
        tw_xy within = tw_xy_mix(along, input[(i + count / 2) % count], uniform(seed, 0, 1));
        assert_true(holds(outline, ring->n_points, input[i]));
        assert_true(holds(outline, ring->n_points, along));
        assert_true(!winding(input, count, within) || holds(outline, ring->n_points, within));
    }
}

// Whether it needed mending.
static bool mend_one(size_t number, unsigned short seed[3], tw_arena *arena) {
    tw_frame frame = tw_frame_at(
        (tw_geo){uniform(seed, -89, 89), number % 10 ? uniform(seed, -180, 180) : -180});
    double size_m = pow(10, uniform(seed, -1, 4.3));
    size_t count = (size_t)uniform(seed, 1, MOST_POINTS + 1);
    tw_xy points[MOST_POINTS];
    for (size_t i = 0; i < count; i++) {
        points[i] = next_point(seed, number % KINDS, points, i);
    }
    tw_error error = {0};
    tw_warnings warnings = {.arena = arena};
    tw_import import = {.arena = arena, .scratch = arena, .error = &error, .warnings = &warnings};
    tw_import_begin(&import, "outline %zu", number);
    tw_point_list outline = {0};
    for (size_t i = 0; i < count; i++) {
        points[i] = tw_xy_scale(points[i], size_m);
        assert_true(tw_import_point(&import, &outline, tw_frame_to_geo(&frame, points[i])));
    }
    if (!tw_import_polygon(&import, &(tw_paths){&outline, 1, 1}) ||
        !tw_zones_validate(import.zones.items, import.zones.count, &error)) {
        fail_msg("outline %zu: %s", number, error.message);
    }
    assert_int_equal(import.zones.count, 1);
    assert_holds(import.zones.items[0], &frame, points, count, seed, arena);
    return warnings.count > 0;
}

static void a_mended_outline_is_valid_and_holds_its_input(void **state) {
    (void)state;
    unsigned short seed[3] = {1, 2, 3};
    for (size_t number = 0, mended = 0; mended < OUTLINES; number++) {
        tw_arena arena = {0};
        mended += mend_one(number, seed, &arena);
        tw_arena_free(&arena);
        assert_true(number < 2UL * OUTLINES);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_mended_outline_is_valid_and_holds_its_input)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
