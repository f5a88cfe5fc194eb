#include "service/engine/search_shape.h"

#include "service/engine/geos_plane.h"
#include "service/engine/polygon.h"
#include "service/engine/zones.h"

enum {
    CIRCLE_POINTS = 72,
    SIDES_PER_QUARTER_TURN = 4
};

static bool enclose_area(const Talweg__V1__Search *message, tw_arena *arena, tw_search *search,
                         tw_geo *centre, tw_error *error) {
    Talweg__V1__Zone outline = TALWEG__V1__ZONE__INIT;
    outline.polygon = message->area;
    tw_prepared_zone area;
    if (!tw_zone_prepare(&outline, arena, &area, error)) {
        return false;
    }
    search->rings = area.zone.rings;
    search->ring_count = area.zone.ring_count;
    *centre = area.zone.centre;
    return true;
}

static bool enclose_orbit(tw_arena *arena, tw_search *search) {
    tw_ring *ring = TW_NEW(arena, tw_ring, 1);
    tw_geo *points = TW_NEW(arena, tw_geo, CIRCLE_POINTS);
    if (!ring || !points) {
        return false;
    }
    for (int i = 0; i < CIRCLE_POINTS; i++) {
        points[i] = tw_geo_travel(search->datum, 360.0 * i / CIRCLE_POINTS, search->radius_m);
    }
    *ring = (tw_ring){points, CIRCLE_POINTS};
    search->rings = ring;
    search->ring_count = 1;
    return true;
}

static double leg_m(const Talweg__V1__Search *message, size_t leg, tw_geo *from,
                    double *bearing_deg) {
    *from = (tw_geo){message->path[leg]->lat, message->path[leg]->lon};
    return tw_geo_distance_m(
        *from, (tw_geo){message->path[leg + 1]->lat, message->path[leg + 1]->lon}, bearing_deg);
}

static bool cut_path(const Talweg__V1__Search *message, tw_arena *arena, tw_search *search) {
    tw_geo *points = TW_NEW(arena, tw_geo, message->n_path), from;
    double total_m = 0, along_m = 0, bearing_deg;
    for (size_t i = 0; i + 1 < message->n_path; i++) {
        total_m += leg_m(message, i, &from, NULL);
    }
    size_t count = 0;
    for (size_t i = 0; points && i + 1 < message->n_path; i++) {
        double length_m = leg_m(message, i, &from, &bearing_deg);
        tw_range kept_m = {tw_max(search->part.low * total_m - along_m, 0),
                           tw_min(search->part.high * total_m - along_m, length_m)};
        if (kept_m.low < kept_m.high) {
            if (count == 0) {
                points[count++] = tw_geo_travel(from, bearing_deg, kept_m.low);
            }
            points[count++] = tw_geo_travel(from, bearing_deg, kept_m.high);
        }
        along_m += length_m;
    }
    search->path = (tw_ring){points, count};
    return points;
}

static bool read_ring(const tw_geos_plane *plane, const GEOSGeometry *given, tw_arena *arena,
                      tw_ring *ring) {
    const GEOSCoordSequence *corners = given ? GEOSGeom_getCoordSeq_r(plane->geos, given) : NULL;
    unsigned count = 0;
    if (!corners || !GEOSCoordSeq_getSize_r(plane->geos, corners, &count) || count < 4) {
        return false;
    }
    tw_geo *points = TW_NEW(arena, tw_geo, count - 1);
    for (unsigned i = 0; points && i + 1 < count; i++) {
        tw_xy point;
        GEOSCoordSeq_getXY_r(plane->geos, corners, i, &point.x, &point.y);
        points[i] = tw_geos_plane_place(plane, point);
    }
    *ring = (tw_ring){points, count - 1};
    return points;
}

// Square ends can leave a crumb beside a path that doubles back. That lies inside the rest.
static const GEOSGeometry *largest_part(GEOSContextHandle_t geos, const GEOSGeometry *shape) {
    const GEOSGeometry *largest = NULL;
    double most = 0;
    for (int i = 0; shape && i < GEOSGetNumGeometries_r(geos, shape); i++) {
        const GEOSGeometry *part = GEOSGetGeometryN_r(geos, shape, i);
        double area = 0;
        GEOSArea_r(geos, part, &area);
        largest = area > most ? part : largest;
        most = tw_max(area, most);
    }
    return largest;
}

static bool widen_path(const tw_geos_plane *plane, tw_arena *arena, tw_search *search) {
    GEOSContextHandle_t geos = plane->geos;
    GEOSGeometry *line = tw_geos_line(plane, search->path);
    GEOSGeometry *wide =
        line ? GEOSBufferWithStyle_r(geos, line, search->width_m / 2, SIDES_PER_QUARTER_TURN,
                                     GEOSBUF_CAP_FLAT, GEOSBUF_JOIN_ROUND, 1)
             : NULL;
    const GEOSGeometry *polygon = largest_part(geos, wide);
    int holes = polygon ? GEOSGetNumInteriorRings_r(geos, polygon) : -1;
    tw_ring *rings = holes >= 0 ? TW_NEW(arena, tw_ring, (size_t)holes + 1) : NULL;
    bool ok = rings && read_ring(plane, GEOSGetExteriorRing_r(geos, polygon), arena, rings);
    for (int i = 0; ok && i < holes; i++) {
        ok = read_ring(plane, GEOSGetInteriorRingN_r(geos, polygon, i), arena, &rings[i + 1]);
    }
    search->rings = rings;
    search->ring_count = (size_t)holes + 1;
    GEOSGeom_destroy_r(geos, wide);
    GEOSGeom_destroy_r(geos, line);
    return ok;
}

static bool enclose_corridor(const Talweg__V1__Search *message, tw_arena *arena, tw_search *search,
                             tw_error *error) {
    // A path may come near itself as often as it likes, but not be a scribble.
    enum {
        MOST_NEIGHBOURS = 25
    };
    tw_geos_plane plane;
    if (!cut_path(message, arena, search)) {
        return tw_no_memory(error);
    }
    if (!tw_geos_plane_open(search->path, TW_MAX_SHAPE_RADIUS_M, &plane, error)) {
        return false;
    }
    bool ok = (tw_geos_check_crowding(&plane, &search->path, 1, 0, MOST_NEIGHBOURS, error) ||
               tw_fail_within(error, "path")) &&
              (widen_path(&plane, arena, search) || tw_no_memory(error));
    tw_geos_plane_close(&plane);
    return ok;
}

bool tw_search_shape(const Talweg__V1__Search *message, tw_arena *arena, tw_search *search,
                     tw_geo *centre, tw_error *error) {
    if (message->area) {
        return enclose_area(message, arena, search, centre, error);
    }
    bool orbit = search->pattern == TW_ORBIT;
    *centre = orbit ? search->datum : (tw_geo){message->path[0]->lat, message->path[0]->lon};
    bool ok = orbit ? enclose_orbit(arena, search) || tw_no_memory(error)
                    : enclose_corridor(message, arena, search, error);
    search->arc = search->part;
    search->part = (tw_range){0, 1};
    return ok;
}
