// OGC KML 2.2. A polygon on the ground is a zone of any height; one in the air reaches down to the
// ground from its highest point.
#include "api/formats/zones/readers.h"
#include "api/formats/zones/xml.h"

static bool is(const tw_element *element, const char *name) {
    return tw_text_is(element->name, name);
}

// Widens `heights_m` to hold the line's altitudes.
static bool read_line(tw_import *import, const tw_element *line, tw_paths *rings,
                      tw_range *heights_m) {
    tw_point_list *path = tw_import_ring(import, rings);
    if (!path) {
        return false;
    }
    for (const char *at = tw_xml_text(line, "coordinates"); !tw_text_is_blank(at);) {
        tw_geo place;
        double alt_m = 0;
        if (!tw_text_take_number(&at, &place.lon) || !tw_text_take(&at, ",") ||
            !tw_text_take_number(&at, &place.lat) ||
            (tw_text_take(&at, ",") && !tw_text_take_number(&at, &alt_m))) {
            return tw_invalid(import->error, NULL,
                              "coordinates must be longitude,latitude or "
                              "longitude,latitude,altitude, with spaces between points");
        }
        if (!tw_place_check(place, import->error) || !tw_import_point(import, path, place)) {
            return false;
        }
        *heights_m = (tw_range){tw_min(heights_m->low, alt_m), tw_max(heights_m->high, alt_m)};
    }
    return true;
}

static bool read_boundaries(tw_import *import, const tw_element *polygon, const char *name,
                            tw_paths *rings, tw_range *heights_m) {
    for (const tw_element *boundary = polygon->first_child; boundary; boundary = boundary->next) {
        const tw_element *ring = is(boundary, name) ? boundary->first_child : NULL;
        for (; ring; ring = ring->next) {
            if (is(ring, "LinearRing") && !read_line(import, ring, rings, heights_m)) {
                return false;
            }
        }
    }
    return true;
}

static bool read_ceiling(tw_import *import, const tw_element *shape, double top_m) {
    const char *mode = tw_xml_text(shape, "altitudeMode");
    bool absolute = tw_text_is(mode, "absolute");
    import->traits.ceiling = NULL;
    if (!absolute && !tw_text_is(mode, "relativeToGround") &&
        !tw_text_is(mode, "relativeToSeaFloor")) {
        return tw_text_is_blank(mode) || tw_text_is(mode, "clampToGround") ||
               tw_text_is(mode, "clampToSeaFloor") ||
               tw_invalid(import->error, NULL, "altitudeMode \"%s\" is not known", mode);
    }
    if (top_m <= 0) {
        tw_import_warn(import, "its altitude is not above 0, so the zone has no ceiling");
        return true;
    }
    const char *extrude = tw_xml_text(shape, "extrude");
    if (!tw_text_is(extrude, "1") && !tw_text_is(extrude, "true")) {
        tw_import_warn(import, "it floats at %g m; the zone reaches from there to the ground",
                       top_m);
    }
    return tw_import_limit(import, top_m,
                           absolute ? TALWEG__V1__ALT_REF__ALT_REF_AMSL
                                    : TALWEG__V1__ALT_REF__ALT_REF_AGL,
                           &import->traits.ceiling);
}

static bool add_area(tw_import *import, const tw_element *shape, const tw_paths *rings,
                     tw_range heights_m) {
    if (!read_ceiling(import, shape, heights_m.high)) {
        return false;
    }
    // Drawings of airspace in three dimensions have upright walls, with no area seen from above.
    import->mend = import->traits.ceiling && heights_m.low < heights_m.high;
    if (import->mend) {
        tw_import_warn(import, "its altitude varies, and the highest is its ceiling");
    }
    return tw_import_map_polygon(import, rings);
}

static bool read_polygon(tw_import *import, const tw_element *polygon) {
    tw_paths rings = {0};
    tw_range heights_m = {INFINITY, -INFINITY};
    return read_boundaries(import, polygon, "outerBoundaryIs", &rings, &heights_m) &&
           (rings.count == 1 ||
            tw_invalid(import->error, NULL, "a Polygon needs one ring in its outerBoundaryIs")) &&
           read_boundaries(import, polygon, "innerBoundaryIs", &rings, &heights_m) &&
           add_area(import, polygon, &rings, heights_m);
}

static bool read_path(tw_import *import, const tw_element *line) {
    tw_paths rings = {0};
    tw_range heights_m = {INFINITY, -INFINITY};
    if (!read_line(import, line, &rings, &heights_m)) {
        return false;
    }
    if (is(line, "LineString") &&
        (rings.items->count < 4 || !tw_point_list_is_closed(rings.items))) {
        tw_import_shapeless(import, "an open line");
        return true;
    }
    tw_import_warn(import, "a closed line is read as the outline of a zone");
    return add_area(import, line, &rings, heights_m);
}

// Finds them at any depth, as in a MultiGeometry.
static bool read_geometries(tw_import *import, const tw_element *parent) {
    bool read = true;
    for (const tw_element *part = parent->first_child; read && part; part = part->next) {
        if (is(part, "Polygon")) {
            read = read_polygon(import, part);
        } else if (is(part, "LineString") || is(part, "LinearRing")) {
            read = read_path(import, part);
        } else if (is(part, "Point") || is(part, "Model") || is(part, "Track")) {
            tw_import_shapeless(import, "a point, model or track");
        } else {
            read = read_geometries(import, part);
        }
    }
    return read;
}

static bool read_time(tw_import *import, const tw_element *span, const char *name,
                      Google__Protobuf__Timestamp **time) {
    const char *text = tw_xml_text(span, name);
    if (tw_text_is_blank(text) || tw_import_time(import, text, time)) {
        return true;
    }
    *time = NULL;
    tw_import_warn(import, "its TimeSpan's %s has no time and UTC offset, and is ignored", name);
    return import->error->kind == TW_ERROR_INVALID;
}

static bool read_placemark(tw_import *import, const tw_element *placemark, const tw_element *span) {
    Talweg__V1__Zone *zone = &import->traits;
    if (!tw_import_text(import, tw_xml_text(placemark, "name"), &zone->name)) {
        return false;
    }
    zone->id = zone->name;
    return (read_time(import, span, "begin", &zone->active_from) &&
            read_time(import, span, "end", &zone->active_until) &&
            read_geometries(import, placemark)) ||
           tw_fail_at(import->error, "%s", import->place);
}

// A TimeSpan holds for all within its folder.
static bool read_feature(tw_import *import, const tw_element *feature, const tw_element *span) {
    const tw_element *own_span = tw_xml_child(feature, "TimeSpan");
    span = own_span ? own_span : span;
    tw_import_begin(import, "line %zu", feature->line);
    if (is(feature, "Placemark")) {
        return read_placemark(import, feature, span);
    }
    if (is(feature, "NetworkLink") || is(feature, "GroundOverlay")) {
        tw_import_shapeless(import, "a NetworkLink or overlay, which is never fetched,");
        return true;
    }
    for (const tw_element *child = feature->first_child; child; child = child->next) {
        if (!read_feature(import, child, span)) {
            return false;
        }
    }
    return true;
}

bool tw_kml_read(tw_import *import, const tw_text *text) {
    const tw_element *root;
    if (!tw_xml_parse(text, import->scratch, &root, import->error)) {
        return false;
    }
    if (!is(root, "kml") && !is(root, "Document") && !is(root, "Folder") &&
        !is(root, "Placemark")) {
        return tw_unrecognised(import->error, "the file is XML, but not KML");
    }
    return read_feature(import, root, NULL);
}
