#include "api/formats/zones/mend.h"

#include <stdlib.h>

#include "service/engine/geos_plane.h"
#include "service/engine/polygon.h"
#include "service/engine/zones.h"

enum {
    SIDES_PER_QUARTER_TURN = 16,
    // How many others an edge may come near, on average.
    MOST_NEIGHBOURS = TW_MEND_UNTANGLED_POINTS / 2
};
static const double LONGEST_STRAIGHT_EDGE_M = 10000;
// As shares of the margin: what is asked of GEOS, how far its corners may then be merged, and what
// must be left. The last covers the ellipsoid's flattening.
static const double MARGIN_ASKED = 1.02, MARGIN_MERGED = 0.005, MARGIN_LEFT = 1.007;
// The first leaves room for a margin below TW_MAX_SHAPE_RADIUS_M. The second is 80° of arc.
static const double VAST_RADIUS_M = 4.5e6, WIDEST_RADIUS_M = 8.9e6;

// Paths in a plane, with edges that are short enough to be straight in it.
typedef struct {
    tw_geos_plane plane;
    tw_ring_list paths;
    GEOSGeometry *lines;
    tw_arena *arena;
    tw_error *error;
} drawing;

typedef struct {
    tw_geo *items;
    size_t count, capacity;
} place_list;

static bool add_short_edges(tw_ring path, bool closed, tw_arena *arena, place_list *points) {
    for (size_t i = 0; i < path.count; i++) {
        tw_geo from = path.points[i];
        tw_geo to = i + 1 < path.count ? path.points[i + 1] : closed ? path.points[0] : from;
        double bearing_deg, length_m = tw_geo_distance_m(from, to, &bearing_deg);
        int steps = (int)(length_m / LONGEST_STRAIGHT_EDGE_M) + 1;
        for (int step = 0; step < steps; step++) {
            if (!TW_PUSH(arena, points,
                         step ? tw_geo_travel(from, bearing_deg, length_m * step / steps) : from)) {
                return false;
            }
        }
    }
    return !closed || TW_PUSH(arena, points, path.points[0]);
}

static GEOSGeometry *draw_lines(const drawing *sheet) {
    GEOSContextHandle_t geos = sheet->plane.geos;
    GEOSGeometry **parts = calloc(sheet->paths.count, sizeof(GEOSGeometry *)), *lines = NULL;
    size_t made = 0;
    while (parts && made < sheet->paths.count &&
           (parts[made] = tw_geos_line(&sheet->plane, sheet->paths.items[made]))) {
        made++;
    }
    if (parts && made == sheet->paths.count) {
        lines = GEOSGeom_createCollection_r(geos, GEOS_MULTILINESTRING, parts, (unsigned)made);
    } else {
        while (made > 0) {
            GEOSGeom_destroy_r(geos, parts[--made]);
        }
    }
    free(parts);
    return lines;
}

// `sheet` has its arena and error. Close it only after success.
static bool open_drawing(drawing *sheet, const tw_ring *paths, size_t count, bool closed,
                         double most_radius_m) {
    place_list all = {0};
    for (size_t i = 0; i < count; i++) {
        size_t before = all.count;
        if (!add_short_edges(paths[i], closed, sheet->arena, &all) ||
            !TW_PUSH(sheet->arena, &sheet->paths, (tw_ring){NULL, all.count - before})) {
            return tw_no_memory(sheet->error);
        }
    }
    for (size_t i = 0, first = 0; i < count; first += sheet->paths.items[i++].count) {
        sheet->paths.items[i].points = all.items + first;
    }
    if (!tw_geos_plane_open((tw_ring){all.items, all.count}, most_radius_m, &sheet->plane,
                            sheet->error)) {
        return false;
    }
    sheet->lines = draw_lines(sheet);
    if (!sheet->lines) {
        tw_geos_plane_close(&sheet->plane);
        return tw_no_memory(sheet->error);
    }
    return true;
}

static void close_drawing(drawing *sheet) {
    GEOSGeom_destroy_r(sheet->plane.geos, sheet->lines);
    tw_geos_plane_close(&sheet->plane);
}

// Swaps a shape for one that was made from it.
static GEOSGeometry *replaced(const drawing *sheet, GEOSGeometry *old, GEOSGeometry *made) {
    GEOSGeom_destroy_r(sheet->plane.geos, old);
    return made;
}

// Away from its middle, the plane stretches lengths.
static double stretched(const drawing *sheet, double length_m) {
    return length_m * pow(cos((sheet->plane.radius_m + length_m) / TW_EQUATOR_RADIUS_M), -2);
}

static bool is_one_area(const drawing *sheet, const GEOSGeometry *shape) {
    return shape && GEOSGeomTypeId_r(sheet->plane.geos, shape) == GEOS_POLYGON &&
           !GEOSisEmpty_r(sheet->plane.geos, shape);
}

static GEOSGeometry *without_holes(const drawing *sheet, const GEOSGeometry *area) {
    GEOSContextHandle_t geos = sheet->plane.geos;
    GEOSGeometry *outline = GEOSGeom_clone_r(geos, GEOSGetExteriorRing_r(geos, area));
    return outline ? GEOSGeom_createPolygon_r(geos, outline, NULL, 0) : NULL;
}

static bool holds_lines(const drawing *sheet, const GEOSGeometry *area, double margin) {
    GEOSContextHandle_t geos = sheet->plane.geos;
    const GEOSPreparedGeometry *prepared = GEOSPrepare_r(geos, area);
    GEOSGeometry *edge = GEOSBoundary_r(geos, area);
    double distance = 0;
    bool holds =
        prepared && edge && GEOSPreparedContainsProperly_r(geos, prepared, sheet->lines) == 1 &&
        GEOSDistanceIndexed_r(geos, edge, sheet->lines, &distance) == 1 && distance >= margin;
    GEOSGeom_destroy_r(geos, edge);
    GEOSPreparedGeom_destroy_r(geos, prepared);
    return holds;
}

// `core` with a margin, or null unless that is one polygon that holds the lines. GEOS leaves
// corners a hair apart, which would cross once they are rounded, so they are merged.
static GEOSGeometry *grown(const drawing *sheet, const GEOSGeometry *core, double margin_m,
                           bool with_holes) {
    GEOSContextHandle_t geos = sheet->plane.geos;
    double margin = stretched(sheet, margin_m);
    GEOSGeometry *area = GEOSBuffer_r(geos, core, margin * MARGIN_ASKED, SIDES_PER_QUARTER_TURN);
    if (is_one_area(sheet, area) && !with_holes) {
        area = replaced(sheet, area, without_holes(sheet, area));
    }
    area = area ? replaced(sheet, area, GEOSSimplify_r(geos, area, margin * MARGIN_MERGED)) : NULL;
    bool sound = is_one_area(sheet, area) && holds_lines(sheet, area, margin * MARGIN_LEFT);
    return sound ? area : replaced(sheet, area, NULL);
}

static GEOSGeometry *grown_hull(const drawing *sheet, double margin_m) {
    GEOSGeometry *hull = GEOSConvexHull_r(sheet->plane.geos, sheet->lines);
    return hull ? replaced(sheet, hull, grown(sheet, hull, margin_m, false)) : NULL;
}

static bool is_untangled(const drawing *sheet, double margin_m) {
    return tw_geos_check_crowding(&sheet->plane, sheet->paths.items, sheet->paths.count, margin_m,
                                  MOST_NEIGHBOURS, sheet->error);
}

static bool add_ring(const drawing *sheet, const GEOSGeometry *line, tw_ring_list *rings) {
    GEOSContextHandle_t geos = sheet->plane.geos;
    const GEOSCoordSequence *sequence = GEOSGeom_getCoordSeq_r(geos, line);
    unsigned count = 0;
    GEOSCoordSeq_getSize_r(geos, sequence, &count);
    place_list places = {0};
    tw_xy from = {0, 0}, to = {0, 0};
    GEOSCoordSeq_getXY_r(geos, sequence, 0, &from.x, &from.y);
    for (unsigned i = 1; i < count; i++, from = to) {
        GEOSCoordSeq_getXY_r(geos, sequence, i, &to.x, &to.y);
        int steps = (int)(tw_xy_distance(from, to) / LONGEST_STRAIGHT_EDGE_M) + 1;
        for (int step = 0; step < steps; step++) {
            tw_xy point = tw_xy_mix(from, to, (double)step / steps);
            if (!TW_PUSH(sheet->arena, &places, tw_geos_plane_place(&sheet->plane, point))) {
                return tw_no_memory(sheet->error);
            }
        }
    }
    return TW_PUSH(sheet->arena, rings, (tw_ring){places.items, places.count}) ||
           tw_no_memory(sheet->error);
}

static bool cannot_draw(const drawing *sheet) {
    return tw_invalid(sheet->error, NULL, "no sound area could be drawn for the shape");
}

// Takes an area, which may be null, back to the Earth, and destroys it.
static bool take_area(const drawing *sheet, GEOSGeometry *area, tw_ring_list *rings) {
    GEOSContextHandle_t geos = sheet->plane.geos;
    *rings = (tw_ring_list){0};
    if (!area) {
        return cannot_draw(sheet);
    }
    bool taken = add_ring(sheet, GEOSGetExteriorRing_r(geos, area), rings);
    for (int i = 0; taken && i < GEOSGetNumInteriorRings_r(geos, area); i++) {
        taken = add_ring(sheet, GEOSGetInteriorRingN_r(geos, area, i), rings);
    }
    taken = taken && (GEOSGetNumCoordinates_r(geos, area) <= TW_MAX_ZONE_POINTS ||
                      tw_fail(sheet->error, TW_ERROR_TOO_LARGE, "too_large", NULL,
                              "a polygon has at most %d points", TW_MAX_ZONE_POINTS));
    GEOSGeom_destroy_r(geos, area);
    return taken && tw_rings_check(rings->items, rings->count, sheet->error);
}

static bool may_try_again(const drawing *sheet) {
    return sheet->error->kind != TW_ERROR_NO_MEMORY;
}

// Where two sides of the area only just meet, a slightly wider margin joins them soundly.
static bool take_grown(const drawing *sheet, double margin_m, bool with_holes, tw_ring_list *area) {
    return take_area(sheet, grown(sheet, sheet->lines, margin_m, with_holes), area) ||
           (may_try_again(sheet) &&
            take_area(sheet, grown(sheet, sheet->lines, 1.07 * margin_m, with_holes), area));
}

static bool take_hull(const drawing *sheet, double margin_m, tw_ring_list *area) {
    return may_try_again(sheet) && take_area(sheet, grown_hull(sheet, margin_m), area);
}

bool tw_mend_corridor(tw_ring path, double margin_m, tw_arena *arena, tw_ring_list *area,
                      tw_error *error) {
    drawing sheet = {.arena = arena, .error = error};
    if (!open_drawing(&sheet, &path, 1, false, TW_MAX_SHAPE_RADIUS_M)) {
        return false;
    }
    bool made = (path.count <= TW_MEND_UNTANGLED_POINTS || is_untangled(&sheet, margin_m)) &&
                (take_grown(&sheet, margin_m, true, area) || take_hull(&sheet, margin_m, area));
    close_drawing(&sheet);
    return made;
}

bool tw_mend_outline(const tw_ring *rings, size_t count, double margin_m, tw_arena *arena,
                     tw_ring *outline, tw_error *error) {
    drawing sheet = {.arena = arena, .error = error};
    if (!open_drawing(&sheet, rings, count, true, TW_MAX_SHAPE_RADIUS_M)) {
        return false;
    }
    tw_ring_list area;
    bool made = (is_untangled(&sheet, margin_m) && take_grown(&sheet, margin_m, false, &area)) ||
                take_hull(&sheet, margin_m, &area);
    close_drawing(&sheet);
    if (made) {
        *outline = area.items[0];
    }
    return made;
}

static GEOSGeometry *largest_part(const drawing *sheet, const GEOSGeometry *shape) {
    GEOSContextHandle_t geos = sheet->plane.geos;
    const GEOSGeometry *largest = NULL;
    double largest_size = 0;
    for (int i = 0; i < GEOSGetNumGeometries_r(geos, shape); i++) {
        const GEOSGeometry *part = GEOSGetGeometryN_r(geos, shape, i);
        double size = 0;
        if (is_one_area(sheet, part) && GEOSArea_r(geos, part, &size) && size > largest_size) {
            largest = part;
            largest_size = size;
        }
    }
    return largest ? GEOSGeom_clone_r(geos, largest) : NULL;
}

static GEOSGeometry *shrunk(const drawing *sheet, double margin_m) {
    GEOSContextHandle_t geos = sheet->plane.geos;
    double margin = stretched(sheet, margin_m);
    GEOSGeometry *area = tw_geos_polygon(&sheet->plane, sheet->paths.items, 1);
    area = area ? replaced(sheet, area, GEOSMakeValid_r(geos, area)) : NULL;
    area = area ? replaced(sheet, area, GEOSBuffer_r(geos, area, -margin * MARGIN_ASKED, 4)) : NULL;
    area = area ? replaced(sheet, area, GEOSSimplify_r(geos, area, margin * MARGIN_MERGED)) : NULL;
    return area ? replaced(sheet, area, largest_part(sheet, area)) : NULL;
}

bool tw_mend_inward(tw_ring ring, double margin_m, tw_arena *arena, tw_ring_list *area,
                    tw_error *error) {
    drawing sheet = {.arena = arena, .error = error};
    if (!open_drawing(&sheet, &ring, 1, true, TW_MAX_SHAPE_RADIUS_M)) {
        return false;
    }
    bool made = is_untangled(&sheet, margin_m) && take_area(&sheet, shrunk(&sheet, margin_m), area);
    close_drawing(&sheet);
    return made;
}

bool tw_ring_is_vast(tw_ring ring) {
    tw_zone shape = {.rings = &ring, .ring_count = 1};
    tw_zone_enclose(&shape);
    return !(shape.radius_m <= VAST_RADIUS_M);
}

// Adds the outline of each part of `area` within a box of the plane.
static bool add_pieces(const drawing *sheet, const GEOSGeometry *area, tw_box box,
                       tw_ring_list *outlines) {
    GEOSContextHandle_t geos = sheet->plane.geos;
    GEOSGeometry *cut =
        GEOSGeom_createRectangle_r(geos, box.min.x, box.min.y, box.max.x, box.max.y);
    cut = cut ? replaced(sheet, cut, GEOSIntersection_r(geos, area, cut)) : NULL;
    bool added = cut || cannot_draw(sheet);
    for (int i = 0; added && i < GEOSGetNumGeometries_r(geos, cut); i++) {
        const GEOSGeometry *part = GEOSGetGeometryN_r(geos, cut, i);
        added = !is_one_area(sheet, part) ||
                add_ring(sheet, GEOSGetExteriorRing_r(geos, part), outlines);
    }
    GEOSGeom_destroy_r(geos, cut);
    return added;
}

bool tw_mend_in_pieces(tw_ring ring, double margin_m, tw_arena *arena, tw_ring_list *outlines,
                       tw_error *error) {
    // In radii of the Earth: cuts through the middle and 35° to each side, and an edge beyond 80°.
    static const double CUTS[] = {-7, -0.7, 0, 0.7, 7};
    const size_t strips = sizeof CUTS / sizeof *CUTS - 1;
    drawing sheet = {.arena = arena, .error = error};
    if (!open_drawing(&sheet, &ring, 1, true, WIDEST_RADIUS_M)) {
        return false;
    }
    GEOSGeometry *area =
        is_untangled(&sheet, margin_m) ? grown(&sheet, sheet.lines, margin_m, false) : NULL;
    area = area ? area : grown_hull(&sheet, margin_m);
    bool made = area || cannot_draw(&sheet);
    *outlines = (tw_ring_list){0};
    for (size_t i = 0; made && i < strips * strips; i++) {
        size_t column = i % strips, row = i / strips;
        tw_box box = {tw_xy_scale((tw_xy){CUTS[column], CUTS[row]}, TW_EQUATOR_RADIUS_M),
                      tw_xy_scale((tw_xy){CUTS[column + 1], CUTS[row + 1]}, TW_EQUATOR_RADIUS_M)};
        made = add_pieces(&sheet, area, box, outlines);
    }
    GEOSGeom_destroy_r(sheet.plane.geos, area);
    close_drawing(&sheet);
    for (size_t i = 0; made && i < outlines->count; i++) {
        made = tw_mend_outline(&outlines->items[i], 1, margin_m, arena, &outlines->items[i], error);
    }
    return made;
}

bool tw_outline_covers(tw_ring outline, const tw_ring *rings, size_t count, bool *inside,
                       tw_error *error) {
    tw_geos_plane plane;
    if (!tw_geos_plane_open(outline, TW_MAX_SHAPE_RADIUS_M, &plane, error)) {
        return false;
    }
    GEOSGeometry *area = tw_geos_polygon(&plane, &outline, 1);
    const GEOSPreparedGeometry *prepared = area ? GEOSPrepare_r(plane.geos, area) : NULL;
    bool judged = prepared;
    for (size_t i = 0; judged && i < count; i++) {
        // A ring of fewer points makes no polygon, and so counts as outside.
        GEOSGeometry *shape = rings[i].count >= 3 && tw_geos_plane_faces(&plane, rings[i])
                                  ? tw_geos_polygon(&plane, &rings[i], 1)
                                  : NULL;
        inside[i] = shape && GEOSPreparedContainsProperly_r(plane.geos, prepared, shape) == 1;
        GEOSGeom_destroy_r(plane.geos, shape);
    }
    GEOSPreparedGeom_destroy_r(plane.geos, prepared);
    GEOSGeom_destroy_r(plane.geos, area);
    tw_geos_plane_close(&plane);
    return judged || tw_no_memory(error);
}
