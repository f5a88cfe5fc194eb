// From a record's shapes to zones. Where a shape is unsound and may be mended, the zone holds it.
#include "api/formats/zones/shapes.h"

#include <string.h>

#include "api/formats/zones/mend.h"
#include "proto/message.h"
#include "service/engine/polygon.h"
#include "service/engine/zones.h"

// 5 NM, the usual radius of a control zone.
static const double UNKNOWN_SIZE_RADIUS_M = 9260;

bool tw_import_point(tw_import *import, tw_point_list *path, tw_geo place) {
    if (path->count && tw_same_place(path->items[path->count - 1], place)) {
        return true;
    }
    if (path->count == TW_MAX_ZONE_POINTS) {
        return tw_too_large(import->error, "a polygon has at most %d points", TW_MAX_ZONE_POINTS);
    }
    if (++import->point_count > TW_MAX_IMPORTED_POINTS) {
        return tw_too_large(import->error, "the file's zones have more than %d points in all",
                            TW_MAX_IMPORTED_POINTS);
    }
    return TW_PUSH(import->scratch, path, place) || tw_no_memory(import->error);
}

tw_point_list *tw_import_ring(tw_import *import, tw_paths *rings) {
    if (!TW_PUSH(import->scratch, rings, (tw_point_list){0})) {
        (void)tw_no_memory(import->error);
        return NULL;
    }
    return &rings->items[rings->count - 1];
}

static bool add_circle(tw_import *import, tw_geo centre, double radius_m) {
    Talweg__V1__Circle *circle = TW_MESSAGE(import->arena, circle);
    if (!circle) {
        return tw_no_memory(import->error);
    }
    TW_SET(circle, lat, centre.lat);
    TW_SET(circle, lon, centre.lon);
    circle->radius_m = radius_m;
    return tw_import_zone(import, circle, NULL);
}

bool tw_import_stand_in(tw_import *import, const tw_point_list *known) {
    if (known->count == 0) {
        return tw_import_leave_out(import);
    }
    tw_zone around = {.rings = &(tw_ring){known->items, known->count}, .ring_count = 1};
    tw_zone_enclose(&around);
    double radius_m = around.radius_m < 1 ? UNKNOWN_SIZE_RADIUS_M : 3 * around.radius_m;
    radius_m = tw_min(radius_m, TW_MAX_SHAPE_RADIUS_M);
    return around.radius_m <= radius_m &&
           tw_import_tolerate(import,
                              "its true shape is unknown, so check the circle of %.0f m around "
                              "%.5f, %.5f that stands in for it",
                              radius_m, around.centre.lat, around.centre.lon) &&
           add_circle(import, around.centre, radius_m);
}

bool tw_import_circle(tw_import *import, tw_geo centre, double radius_m) {
    if (radius_m > 0 && radius_m <= TW_MAX_SHAPE_RADIUS_M) {
        return add_circle(import, centre, radius_m);
    }
    if (radius_m == 0 && tw_import_may_mend(import)) {
        tw_import_warn(import, "its radius is 0; the zone is a circle of %g m",
                       TW_OUTLINE_TOLERANCE_M);
        return add_circle(import, centre, TW_OUTLINE_TOLERANCE_M);
    }
    (void)(isnan(radius_m) ? tw_invalid(import->error, NULL, "a circle needs a radius")
                           : tw_invalid(import->error, NULL,
                                        "the radius must be above 0 and at most %.0f m, not %g",
                                        TW_MAX_SHAPE_RADIUS_M, radius_m));
    return tw_import_stand_in(import, &(tw_point_list){&centre, 1, 1});
}

static Talweg__V1__Ring *ring_message(tw_arena *arena, tw_ring ring) {
    Talweg__V1__Ring *message = TW_MESSAGE(arena, ring);
    Talweg__V1__LatLon *points = TW_NEW(arena, Talweg__V1__LatLon, ring.count);
    if (!message || !points ||
        !(message->points = TW_NEW(arena, Talweg__V1__LatLon *, ring.count))) {
        return NULL;
    }
    for (size_t i = 0; i < ring.count; i++) {
        talweg__v1__lat_lon__init(&points[i]);
        TW_SET(&points[i], lat, ring.points[i].lat);
        TW_SET(&points[i], lon, ring.points[i].lon);
        message->points[message->n_points++] = &points[i];
    }
    return message;
}

static bool add_rings(tw_import *import, const tw_ring *rings, size_t count) {
    Talweg__V1__Polygon *polygon = TW_MESSAGE(import->arena, polygon);
    if (!polygon || !(polygon->rings = TW_NEW(import->arena, Talweg__V1__Ring *, count))) {
        return tw_no_memory(import->error);
    }
    polygon->n_rings = count;
    for (size_t i = 0; i < count; i++) {
        if (!(polygon->rings[i] = ring_message(import->arena, rings[i]))) {
            return tw_no_memory(import->error);
        }
    }
    return tw_import_zone(import, NULL, polygon);
}

static bool add_corridor(tw_import *import, tw_ring path, double reach_m) {
    tw_ring_list area;
    if (tw_mend_corridor(path, reach_m, import->scratch, &area, import->error)) {
        return add_rings(import, area.items, area.count);
    }
    if (import->error->kind != TW_ERROR_TOO_LARGE || path.count <= TW_MEND_UNTANGLED_POINTS) {
        return false;
    }
    size_t half = path.count / 2;
    return add_corridor(import, (tw_ring){path.points, half + 1}, reach_m) &&
           add_corridor(import, (tw_ring){path.points + half, path.count - half}, reach_m);
}

bool tw_import_corridor(tw_import *import, const tw_point_list *path, double reach_m) {
    return reach_m > 0 && reach_m <= TW_MAX_CORRIDOR_REACH_M
               ? add_corridor(import, (tw_ring){path->items, path->count}, reach_m)
               : tw_invalid(import->error, NULL, "a line needs a width above 0, of up to %.0f km",
                            2 * TW_MAX_CORRIDOR_REACH_M / 1000) ||
                     tw_import_stand_in(import, path);
}

// The paths that have points, without their closing ones. Null when memory runs out.
static tw_ring *rings_of(tw_import *import, const tw_paths *paths, size_t *count) {
    tw_ring *rings = TW_NEW(import->scratch, tw_ring, paths->count);
    *count = 0;
    for (const tw_point_list *path = paths->items; rings && path < paths->items + paths->count;
         path++) {
        if (path->count > 0) {
            rings[(*count)++] = (tw_ring){path->items, path->count - tw_point_list_is_closed(path)};
        }
    }
    if (!rings) {
        (void)tw_no_memory(import->error);
    }
    return rings;
}

bool tw_import_enclosure(tw_import *import, const tw_paths *paths) {
    size_t count;
    tw_ring outline, *rings = rings_of(import, paths, &count);
    return rings &&
           tw_mend_outline(rings, count, TW_OUTLINE_TOLERANCE_M, import->scratch, &outline,
                           import->error) &&
           add_rings(import, &outline, 1);
}

static bool is_sound(tw_import *import, const tw_ring *rings, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (rings[i].count < 3) {
            return tw_invalid(import->error, NULL,
                              "a ring needs at least 3 different points, not %zu", rings[i].count);
        }
    }
    return tw_rings_check(rings, count, import->error);
}

static bool is_out_of_memory(const tw_import *import) {
    return import->error->kind == TW_ERROR_NO_MEMORY;
}

static bool add_in_pieces(tw_import *import, tw_ring ring) {
    tw_ring_list outlines;
    if (!tw_mend_in_pieces(ring, TW_OUTLINE_TOLERANCE_M, import->scratch, &outlines,
                           import->error)) {
        return false;
    }
    tw_import_warn(import, "it is too large for one zone, and was cut into %zu without holes",
                   outlines.count);
    for (size_t i = 0; i < outlines.count; i++) {
        if (!add_rings(import, &outlines.items[i], 1)) {
            return false;
        }
    }
    return true;
}

// Keeps the holes that lie within the outline, if they are sound together. A "hole" that reaches
// outside is most likely a second outline, and so becomes a zone too.
static bool add_mended(tw_import *import, tw_ring *rings, size_t count) {
    if (tw_ring_is_vast(rings[0])) {
        return add_in_pieces(import, rings[0]);
    }
    if (!is_sound(import, rings, 1)) {
        tw_import_warn(import,
                       "%s; the zone is all that its outline touches or encloses, and %g m more",
                       import->error->message, TW_OUTLINE_TOLERANCE_M);
        if (is_out_of_memory(import) || !tw_mend_outline(rings, 1, TW_OUTLINE_TOLERANCE_M,
                                                         import->scratch, rings, import->error)) {
            return false;
        }
    }
    bool *inside = TW_NEW(import->scratch, bool, count);
    tw_ring *kept = tw_arena_copy(import->scratch, rings, count * sizeof *rings);
    if (!((inside && kept) || tw_no_memory(import->error)) ||
        !tw_outline_covers(rings[0], rings + 1, count - 1, inside + 1, import->error)) {
        return false;
    }
    size_t kept_count = 1;
    for (size_t i = 1; i < count; i++) {
        kept[kept_count] = rings[i];
        kept_count += inside[i];
    }
    if (kept_count > 1 && !is_sound(import, kept, kept_count)) {
        tw_import_warn(import, "%s; the zone has no holes", import->error->message);
        kept_count = 1;
    }
    bool added = !is_out_of_memory(import) && add_rings(import, kept, kept_count);
    for (size_t i = 1; added && i < count; i++) {
        if (!inside[i]) {
            tw_import_warn(import, "ring %zu is no hole within the outline, and so is a zone too",
                           i);
            added = add_mended(import, &rings[i], 1);
        }
    }
    return added;
}

static bool add_mended_inward(tw_import *import, tw_ring ring) {
    tw_ring_list area;
    tw_import_warn(import, "%s; only the largest area that it encloses, less %g m, stays free",
                   import->error->message, TW_OUTLINE_TOLERANCE_M);
    return tw_mend_inward(ring, TW_OUTLINE_TOLERANCE_M, import->scratch, &area, import->error) &&
           add_rings(import, area.items, area.count);
}

bool tw_import_polygon(tw_import *import, const tw_paths *paths) {
    if (paths->count == 0 || (paths->count == 1 && paths->items[0].count == 0)) {
        return tw_invalid(import->error, NULL, "the polygon has no points") ||
               tw_import_leave_out(import);
    }
    size_t count;
    tw_ring *rings = rings_of(import, paths, &count);
    if (!rings || count == 0) {
        return rings && tw_import_polygon(import, &(tw_paths){0});
    }
    if (!tw_import_may_mend(import) || is_sound(import, rings, count)) {
        return add_rings(import, rings, count);
    }
    if (is_out_of_memory(import)) {
        return false;
    }
    return import->traits.inverted ? add_mended_inward(import, rings[0])
                                   : add_mended(import, rings, count);
}

bool tw_point_list_is_closed(const tw_point_list *path) {
    return path->count > 1 && tw_same_place(path->items[0], path->items[path->count - 1]);
}

bool tw_point_list_is_clockwise(const tw_point_list *ring) {
    tw_xyz origin = tw_geo_to_ecef(ring->items[0]), previous = {0, 0, 0};
    double area = 0;
    for (size_t i = 1; i < ring->count; i++) {
        tw_xyz next = tw_xyz_sub(tw_geo_to_ecef(ring->items[i]), origin);
        area += tw_xyz_dot(tw_xyz_cross(previous, next), origin);
        previous = next;
    }
    return area < 0;
}
