#include "service/engine/polygon.h"

#include <strings.h>

#include "service/engine/geos_plane.h"

enum {
    MOST_NEIGHBOURS = 250 // how many others an edge may come near, on average
};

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

static bool check_polygon(const tw_geos_plane *plane, const GEOSGeometry *polygon,
                          tw_error *error) {
    char *reason = NULL;
    GEOSGeometry *location = NULL;
    bool valid =
        GEOSisValidDetail_r(plane->geos, polygon, GEOSVALID_ALLOW_SELFTOUCHING_RING_FORMING_HOLE,
                            &reason, &location) == 1;
    if (!valid && reason && location) {
        tw_xy point = {0, 0};
        GEOSGeomGetX_r(plane->geos, location, &point.x);
        GEOSGeomGetY_r(plane->geos, location, &point.y);
        tw_geo place = tw_geos_plane_place(plane, point);
        valid =
            tw_invalid(error, NULL, "%s at %.6f, %.6f", plain_words(reason), place.lat, place.lon);
    } else if (!valid) {
        valid = tw_no_memory(error);
    }
    GEOSFree_r(plane->geos, reason);
    GEOSGeom_destroy_r(plane->geos, location);
    return valid;
}

bool tw_rings_check(const tw_ring *rings, size_t count, tw_error *error) {
    tw_geos_plane plane;
    if (!tw_geos_plane_open(rings[0], TW_MAX_SHAPE_RADIUS_M, &plane, error)) {
        return false;
    }
    bool valid = true;
    for (size_t i = 1; valid && i < count; i++) {
        valid = tw_geos_plane_faces(&plane, rings[i]) ||
                tw_invalid(error, NULL, "a hole lies outside the polygon's outline");
    }
    GEOSGeometry *polygon = NULL;
    valid = valid && tw_geos_check_crowding(&plane, rings, count, 0, MOST_NEIGHBOURS, error) &&
            ((polygon = tw_geos_polygon(&plane, rings, count)) || tw_no_memory(error)) &&
            check_polygon(&plane, polygon, error);
    GEOSGeom_destroy_r(plane.geos, polygon);
    tw_geos_plane_close(&plane);
    return valid;
}
