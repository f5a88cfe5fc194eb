// GEOS works in a plane. Seen from the Earth's centre, geodesics are straight on it: to within a
// centimetre over 10 km, and a metre over 100 km.
#include "service/engine/polygon.h"

#define GEOS_USE_ONLY_R_API
#include <geos_c.h>
#include <stdlib.h>
#include <strings.h>

enum {
    SIDES_PER_QUARTER_TURN = 16,
    // How many others an edge may come near, on average, in a shape to check and in one to grow.
    NEIGHBOURS_TO_CHECK = 250,
    NEIGHBOURS_TO_GROW = 20,
    SWEEP_STEPS_PER_EDGE = 4000
};
static const double LONGEST_STRAIGHT_EDGE_M = 10000;
// Covers the ellipsoid's flattening, the sides that stand for arcs, and GEOS's own simplifying.
static const double MARGIN_GROWTH = 1.02;

typedef struct {
    GEOSContextHandle_t geos;
    tw_xyz east, north, up;
    double radius_m; // of the shape that it was made for
} plane;

static tw_xyz unit(tw_xyz vector) {
    return tw_xyz_scale(vector, 1 / tw_xyz_length(vector));
}

static bool plane_open(tw_ring outline, plane *view, tw_error *error) {
    tw_zone shape = {.rings = &outline, .ring_count = 1};
    tw_zone_enclose(&shape);
    if (!(shape.radius_m <= TW_MAX_SHAPE_RADIUS_M)) {
        return tw_invalid(error, NULL, "the polygon reaches more than %.0f km from its middle",
                          TW_MAX_SHAPE_RADIUS_M / 1000);
    }
    view->radius_m = shape.radius_m;
    view->up = unit(tw_geo_to_ecef(shape.centre));
    view->east = (tw_xyz){-sin(shape.centre.lon * TW_RAD), cos(shape.centre.lon * TW_RAD), 0};
    view->north = tw_xyz_cross(view->up, view->east);
    view->geos = GEOS_init_r();
    return view->geos || tw_no_memory(error);
}

static tw_xy to_plane(const plane *view, tw_geo place) {
    tw_xyz at = tw_geo_to_ecef(place);
    return tw_xy_scale((tw_xy){tw_xyz_dot(at, view->east), tw_xyz_dot(at, view->north)},
                       TW_EQUATOR_RADIUS_M / tw_xyz_dot(at, view->up));
}

static tw_geo from_plane(const plane *view, tw_xy point) {
    tw_xyz along =
        tw_xyz_add(tw_xyz_scale(view->east, point.x), tw_xyz_scale(view->north, point.y));
    tw_xyz ray = tw_xyz_add(along, tw_xyz_scale(view->up, TW_EQUATOR_RADIUS_M));
    return (tw_geo){atan2(ray.z, (1 - TW_ECCENTRICITY_SQUARED) * hypot(ray.x, ray.y)) / TW_RAD,
                    atan2(ray.y, ray.x) / TW_RAD};
}

// Boxes are swept on a slant, since many real edges lie in one line north or east.
static double slant(tw_xy point) {
    return 0.8 * point.x + 0.6 * point.y;
}

static int by_slant(const void *left, const void *right) {
    double a = slant(((const tw_box *)left)->min), b = slant(((const tw_box *)right)->min);
    return (a > b) - (a < b);
}

static bool are_spread_out(tw_box *boxes, size_t count, size_t neighbours) {
    qsort(boxes, count, sizeof *boxes, by_slant);
    size_t steps = 0, pairs = 0;
    for (const tw_box *a = boxes; a < boxes + count; a++) {
        for (const tw_box *b = a + 1; b < boxes + count && slant(b->min) <= slant(a->max); b++) {
            steps++;
            pairs += a->min.x <= b->max.x && b->min.x <= a->max.x && a->min.y <= b->max.y &&
                     b->min.y <= a->max.y;
        }
        if (steps > count * SWEEP_STEPS_PER_EDGE || pairs > count * neighbours) {
            return false;
        }
    }
    return true;
}

// GEOS's time and memory grow with the pairs of edges whose boxes overlap, which in a scribble is
// the square of their number. This keeps them in proportion.
static bool check_crowding(const plane *view, const tw_ring *rings, size_t ring_count,
                           double margin_m, size_t neighbours, tw_error *error) {
    size_t count = 0;
    for (size_t i = 0; i < ring_count; i++) {
        count += rings[i].count;
    }
    if (count <= 2 * neighbours) {
        return true;
    }
    tw_box *boxes = malloc(count * sizeof *boxes), *box = boxes;
    if (!boxes) {
        return tw_no_memory(error);
    }
    for (const tw_ring *ring = rings; ring < rings + ring_count; ring++) {
        tw_xy from = to_plane(view, ring->points[ring->count - 1]);
        for (size_t i = 0; i < ring->count; i++) {
            tw_xy to = to_plane(view, ring->points[i]);
            *box++ = (tw_box){{tw_min(from.x, to.x) - margin_m, tw_min(from.y, to.y) - margin_m},
                              {tw_max(from.x, to.x) + margin_m, tw_max(from.y, to.y) + margin_m}};
            from = to;
        }
    }
    bool spread_out = are_spread_out(boxes, count, neighbours);
    free(boxes);
    return spread_out || tw_fail(error, TW_ERROR_TOO_LARGE, "too_large", NULL,
                                 "the shape is too tangled: its edges pass near too many others");
}

// The ring's points, and then its first again up to `count`. Null when memory runs out.
static GEOSCoordSequence *to_sequence(const plane *view, tw_ring ring, size_t count) {
    GEOSCoordSequence *sequence = GEOSCoordSeq_create_r(view->geos, (unsigned)count, 2);
    for (unsigned i = 0; sequence && i < count; i++) {
        tw_xy point = to_plane(view, ring.points[i < ring.count ? i : 0]);
        GEOSCoordSeq_setXY_r(view->geos, sequence, i, point.x, point.y);
    }
    return sequence;
}

static GEOSGeometry *to_polygon(const plane *view, const tw_ring *rings, size_t count) {
    GEOSGeometry **parts = calloc(count, sizeof(GEOSGeometry *)), *polygon = NULL;
    size_t made = 0;
    for (; parts && made < count; made++) {
        GEOSCoordSequence *sequence = to_sequence(view, rings[made], rings[made].count + 1);
        parts[made] = sequence ? GEOSGeom_createLinearRing_r(view->geos, sequence) : NULL;
        if (!parts[made]) {
            break;
        }
    }
    if (parts && made == count) {
        polygon = GEOSGeom_createPolygon_r(view->geos, parts[0], parts + 1, (unsigned)count - 1);
    } else {
        while (made > 0) {
            GEOSGeom_destroy_r(view->geos, parts[--made]);
        }
    }
    free(parts);
    return polygon;
}

static const char *plain_words(const char *reason) {
    static const char *const WORDS[][2] = {
        {"Self-intersection", "the polygon crosses itself"},
        {"Ring Self-intersection", "the polygon crosses or touches itself"},
        {"Hole lies outside shell", "a hole lies outside the polygon's outline"},
        {"Holes are nested", "one of the polygon's holes lies within another"},
        {"Interior is disconnected", "the polygon's rings touch so as to cut it in two"}};
    for (size_t i = 0; i < sizeof WORDS / sizeof *WORDS; i++) {
        if (strcasecmp(reason, WORDS[i][0]) == 0) {
            return WORDS[i][1];
        }
    }
    return "the polygon encloses no area";
}

static bool check_polygon(const plane *view, const GEOSGeometry *polygon, tw_error *error) {
    char *reason = NULL;
    GEOSGeometry *location = NULL;
    bool valid =
        GEOSisValidDetail_r(view->geos, polygon, GEOSVALID_ALLOW_SELFTOUCHING_RING_FORMING_HOLE,
                            &reason, &location) == 1;
    if (!valid && reason && location) {
        tw_xy point = {0, 0};
        GEOSGeomGetX_r(view->geos, location, &point.x);
        GEOSGeomGetY_r(view->geos, location, &point.y);
        tw_geo place = from_plane(view, point);
        valid =
            tw_invalid(error, NULL, "%s at %.6f, %.6f", plain_words(reason), place.lat, place.lon);
    } else if (!valid) {
        valid = tw_no_memory(error);
    }
    GEOSFree_r(view->geos, reason);
    GEOSGeom_destroy_r(view->geos, location);
    return valid;
}

// The far side of the Earth would show through the plane, so a hole there must be caught first.
static bool holes_are_near(const plane *view, const tw_ring *rings, size_t count) {
    for (size_t i = 1; i < count; i++) {
        for (size_t j = 0; j < rings[i].count; j++) {
            if (tw_xyz_dot(tw_geo_to_ecef(rings[i].points[j]), view->up) <= 1) {
                return false;
            }
        }
    }
    return true;
}

bool tw_rings_check(const tw_ring *rings, size_t count, tw_error *error) {
    plane view;
    if (!plane_open(rings[0], &view, error)) {
        return false;
    }
    GEOSGeometry *polygon = NULL;
    bool valid = (holes_are_near(&view, rings, count) ||
                  tw_invalid(error, NULL, "a hole lies outside the polygon's outline")) &&
                 check_crowding(&view, rings, count, 0, NEIGHBOURS_TO_CHECK, error) &&
                 ((polygon = to_polygon(&view, rings, count)) || tw_no_memory(error)) &&
                 check_polygon(&view, polygon, error);
    GEOSGeom_destroy_r(view.geos, polygon);
    GEOS_finish_r(view.geos);
    return valid;
}

static bool with_short_edges(tw_ring path, tw_arena *arena, tw_ring *dense) {
    struct {
        tw_geo *items;
        size_t count, capacity;
    } points = {0};
    for (size_t i = 0; i < path.count; i++) {
        tw_geo from = path.points[i], to = path.points[i + 1 < path.count ? i + 1 : i];
        double bearing_deg, length_m = tw_geo_distance_m(from, to, &bearing_deg);
        int steps = (int)(length_m / LONGEST_STRAIGHT_EDGE_M) + 1;
        for (int step = 0; step < steps; step++) {
            if (!TW_PUSH(arena, &points,
                         tw_geo_travel(from, bearing_deg, length_m * step / steps))) {
                return false;
            }
        }
    }
    *dense = (tw_ring){points.items, points.count};
    return points.count > 0;
}

static bool from_ring(const plane *view, const GEOSGeometry *line, tw_arena *arena, tw_ring *ring) {
    const GEOSCoordSequence *sequence = line ? GEOSGeom_getCoordSeq_r(view->geos, line) : NULL;
    unsigned count = 0;
    if (!sequence || !GEOSCoordSeq_getSize_r(view->geos, sequence, &count) || count < 4) {
        return false;
    }
    tw_geo *points = TW_NEW(arena, tw_geo, count - 1);
    for (unsigned i = 0; points && i < count - 1; i++) {
        tw_xy point = {0, 0};
        GEOSCoordSeq_getXY_r(view->geos, sequence, i, &point.x, &point.y);
        points[i] = from_plane(view, point);
    }
    *ring = (tw_ring){points, count - 1};
    return points;
}

static bool from_polygon(const plane *view, const GEOSGeometry *polygon, tw_arena *arena,
                         tw_ring **rings, size_t *count) {
    int holes = GEOSGetNumInteriorRings_r(view->geos, polygon);
    *count = (size_t)holes + 1;
    *rings = holes >= 0 ? TW_NEW(arena, tw_ring, *count) : NULL;
    bool made =
        *rings && from_ring(view, GEOSGetExteriorRing_r(view->geos, polygon), arena, *rings);
    for (int i = 0; made && i < holes; i++) {
        made =
            from_ring(view, GEOSGetInteriorRingN_r(view->geos, polygon, i), arena, *rings + 1 + i);
    }
    return made;
}

static GEOSGeometry *buffered(const plane *view, tw_ring path, double margin_m) {
    // Away from its middle, the plane stretches lengths.
    double stretch = pow(cos((view->radius_m + margin_m) / TW_EQUATOR_RADIUS_M), -2);
    GEOSCoordSequence *sequence = to_sequence(view, path, path.count > 1 ? path.count : 2);
    GEOSGeometry *line = sequence ? GEOSGeom_createLineString_r(view->geos, sequence) : NULL;
    GEOSGeometry *area = line ? GEOSBuffer_r(view->geos, line, margin_m * stretch * MARGIN_GROWTH,
                                             SIDES_PER_QUARTER_TURN)
                              : NULL;
    GEOSGeom_destroy_r(view->geos, line);
    if (area &&
        (GEOSGeomTypeId_r(view->geos, area) != GEOS_POLYGON || GEOSisEmpty_r(view->geos, area))) {
        GEOSGeom_destroy_r(view->geos, area);
        return NULL;
    }
    return area;
}

bool tw_rings_around(tw_ring path, double margin_m, tw_arena *arena, tw_ring **rings, size_t *count,
                     tw_error *error) {
    plane view;
    if (!plane_open(path, &view, error)) {
        return false;
    }
    GEOSGeometry *area = NULL;
    bool made = (with_short_edges(path, arena, &path) || tw_no_memory(error)) &&
                check_crowding(&view, &path, 1, margin_m, NEIGHBOURS_TO_GROW, error) &&
                ((area = buffered(&view, path, margin_m)) ||
                 tw_invalid(error, NULL, "no area could be drawn around the line")) &&
                (from_polygon(&view, area, arena, rings, count) || tw_no_memory(error));
    GEOSGeom_destroy_r(view.geos, area);
    GEOS_finish_r(view.geos);
    return made;
}
