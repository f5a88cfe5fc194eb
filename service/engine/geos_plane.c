#include "service/engine/geos_plane.h"

#include <stdlib.h>

enum {
    SWEEP_STEPS_PER_EDGE = 4000
};

static tw_xyz unit(tw_xyz vector) {
    return tw_xyz_scale(vector, 1 / tw_xyz_length(vector));
}

bool tw_geos_plane_open(tw_ring points, double most_radius_m, tw_geos_plane *plane,
                        tw_error *error) {
    tw_zone shape = {.rings = &points, .ring_count = 1};
    tw_zone_enclose(&shape);
    if (!(shape.radius_m <= most_radius_m)) {
        return tw_invalid(error, NULL, "the polygon reaches more than %.0f km from its middle",
                          most_radius_m / 1000);
    }
    plane->radius_m = shape.radius_m;
    plane->up = unit(tw_geo_to_ecef(shape.centre));
    plane->east = (tw_xyz){-sin(shape.centre.lon * TW_RAD), cos(shape.centre.lon * TW_RAD), 0};
    plane->north = tw_xyz_cross(plane->up, plane->east);
    plane->geos = GEOS_init_r();
    return plane->geos || tw_no_memory(error);
}

void tw_geos_plane_close(tw_geos_plane *plane) {
    GEOS_finish_r(plane->geos);
}

bool tw_geos_plane_faces(const tw_geos_plane *plane, tw_ring points) {
    for (size_t i = 0; i < points.count; i++) {
        if (tw_xyz_dot(tw_geo_to_ecef(points.points[i]), plane->up) <= 1) {
            return false;
        }
    }
    return true;
}

static tw_xy to_plane(const tw_geos_plane *plane, tw_geo place) {
    tw_xyz at = tw_geo_to_ecef(place);
    return tw_xy_scale((tw_xy){tw_xyz_dot(at, plane->east), tw_xyz_dot(at, plane->north)},
                       TW_EQUATOR_RADIUS_M / tw_xyz_dot(at, plane->up));
}

tw_geo tw_geos_plane_place(const tw_geos_plane *plane, tw_xy point) {
    tw_xyz along =
        tw_xyz_add(tw_xyz_scale(plane->east, point.x), tw_xyz_scale(plane->north, point.y));
    tw_xyz ray = tw_xyz_add(along, tw_xyz_scale(plane->up, TW_EQUATOR_RADIUS_M));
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

bool tw_geos_check_crowding(const tw_geos_plane *plane, const tw_ring *rings, size_t ring_count,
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
        tw_xy from = to_plane(plane, ring->points[ring->count - 1]);
        for (size_t i = 0; i < ring->count; i++) {
            tw_xy to = to_plane(plane, ring->points[i]);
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
static GEOSCoordSequence *to_sequence(const tw_geos_plane *plane, tw_ring ring, size_t count) {
    GEOSCoordSequence *sequence = GEOSCoordSeq_create_r(plane->geos, (unsigned)count, 2);
    for (unsigned i = 0; sequence && i < count; i++) {
        tw_xy point = to_plane(plane, ring.points[i < ring.count ? i : 0]);
        GEOSCoordSeq_setXY_r(plane->geos, sequence, i, point.x, point.y);
    }
    return sequence;
}

GEOSGeometry *tw_geos_line(const tw_geos_plane *plane, tw_ring path) {
    GEOSCoordSequence *sequence = to_sequence(plane, path, path.count > 1 ? path.count : 2);
    return sequence ? GEOSGeom_createLineString_r(plane->geos, sequence) : NULL;
}

GEOSGeometry *tw_geos_polygon(const tw_geos_plane *plane, const tw_ring *rings, size_t count) {
    GEOSGeometry **parts = calloc(count, sizeof(GEOSGeometry *)), *polygon = NULL;
    size_t made = 0;
    for (; parts && made < count; made++) {
        GEOSCoordSequence *sequence = to_sequence(plane, rings[made], rings[made].count + 1);
        parts[made] = sequence ? GEOSGeom_createLinearRing_r(plane->geos, sequence) : NULL;
        if (!parts[made]) {
            break;
        }
    }
    if (parts && made == count) {
        polygon = GEOSGeom_createPolygon_r(plane->geos, parts[0], parts + 1, (unsigned)count - 1);
    } else {
        while (made > 0) {
            GEOSGeom_destroy_r(plane->geos, parts[--made]);
        }
    }
    free(parts);
    return polygon;
}
