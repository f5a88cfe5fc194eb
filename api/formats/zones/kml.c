// OGC KML 2.2. A polygon on the ground is a zone of any height, unless its placemark's data gives
// limits. One in the air reaches down to the ground from its highest point, unless it is a face of
// a solid.
#include <string.h>

#include "api/formats/zones/kml_solids.h"
#include "api/formats/zones/properties.h"
#include "api/formats/zones/readers.h"
#include "proto/message.h"

typedef struct {
    tw_kml_faces faces;
    double reach_m; // around its points and open lines; NaN if they have no area
} placemark_shapes;

static bool is(const tw_element *element, const char *name) {
    return tw_text_is(element->name, name);
}

static bool take_position(const char **at, tw_geo *place, double *alt_m, tw_error *error) {
    *alt_m = 0;
    if (!tw_text_take_number(at, &place->lon) || !tw_text_take(at, ",") ||
        !tw_text_take_number(at, &place->lat) ||
        (tw_text_take(at, ",") && !tw_text_take_number(at, alt_m)) || !strchr(" \t\r\n", **at)) {
        return tw_invalid(error, NULL,
                          "coordinates must be longitude,latitude or longitude,latitude,altitude, "
                          "with spaces between points");
    }
    return tw_place_check(*place, error);
}

// Adds a ring to the face. It passes over positions that cannot be read, and keeps the first such
// fault in `flaw`.
static bool read_line(tw_import *import, const tw_element *line, tw_kml_face *face,
                      tw_error *flaw) {
    tw_point_list *path = tw_import_ring(import, &face->rings);
    for (const char *at = tw_xml_text(line, "coordinates"); path && !tw_text_is_blank(at);) {
        tw_geo place;
        double alt_m;
        const char *start = at + strspn(at, " \t\r\n");
        if (!take_position(&at, &place, &alt_m, import->error)) {
            *flaw = flaw->kind ? *flaw : *import->error;
            at = start + strcspn(start, " \t\r\n");
        } else if (tw_import_point(import, path, place)) {
            face->heights_m =
                (tw_range){tw_min(face->heights_m.low, alt_m), tw_max(face->heights_m.high, alt_m)};
        } else {
            return false;
        }
    }
    return path;
}

static bool read_boundaries(tw_import *import, const tw_element *polygon, const char *name,
                            tw_kml_face *face, tw_error *flaw) {
    for (const tw_element *boundary = polygon->first_child; boundary; boundary = boundary->next) {
        const tw_element *ring = is(boundary, name) ? boundary->first_child : NULL;
        for (; ring; ring = ring->next) {
            if (is(ring, "LinearRing") && !read_line(import, ring, face, flaw)) {
                return false;
            }
        }
    }
    return true;
}

static tw_kml_face empty_face(tw_import *import, const tw_element *shape) {
    const char *mode = tw_xml_text(shape, "altitudeMode"), *extrude = tw_xml_text(shape, "extrude");
    tw_kml_face face = {.heights_m = {INFINITY, -INFINITY},
                        .extruded = tw_text_is(extrude, "1") || tw_text_is(extrude, "true")};
    if (tw_text_is(mode, "absolute")) {
        face.alt_ref = TALWEG__V1__ALT_REF__ALT_REF_AMSL;
    } else if (tw_text_is(mode, "relativeToGround") || tw_text_is(mode, "relativeToSeaFloor")) {
        face.alt_ref = TALWEG__V1__ALT_REF__ALT_REF_AGL;
    } else if (!tw_text_is_blank(mode) && !tw_text_is(mode, "clampToGround") &&
               !tw_text_is(mode, "clampToSeaFloor")) {
        tw_import_warn(import, "altitudeMode \"%s\" is not known, so its altitudes are ignored",
                       mode);
    }
    return face;
}

static bool add_face(tw_import *import, tw_kml_face face, const tw_error *flaw,
                     placemark_shapes *shapes) {
    if (!flaw->kind && face.rings.count > 0 && face.rings.items->count > 0) {
        return TW_PUSH(import->scratch, &shapes->faces, face) || tw_no_memory(import->error);
    }
    (void)tw_invalid(import->error, NULL, "the shape has no points");
    *import->error = flaw->kind ? *flaw : *import->error;
    return tw_import_stand_in(import, face.rings.count ? face.rings.items : &(tw_point_list){0});
}

static bool read_polygon(tw_import *import, const tw_element *polygon, placemark_shapes *shapes) {
    tw_kml_face face = empty_face(import, polygon);
    tw_error flaw = {0};
    if (!read_boundaries(import, polygon, "outerBoundaryIs", &face, &flaw)) {
        return false;
    }
    if (face.rings.count <= 1) {
        return read_boundaries(import, polygon, "innerBoundaryIs", &face, &flaw) &&
               add_face(import, face, &flaw, shapes);
    }
    tw_import_warn(import, "a Polygon has several outlines; each is a zone, without holes");
    bool added = true;
    for (size_t i = 0; added && i < face.rings.count; i++) {
        tw_kml_face part = face;
        part.rings = (tw_paths){&face.rings.items[i], 1, 1};
        added = add_face(import, part, &flaw, shapes);
    }
    return added;
}

static bool add_obstacle(tw_import *import, const tw_kml_face *face, double reach_m) {
    const tw_point_list *path = face->rings.items;
    Talweg__V1__Altitude *ceiling = import->traits.ceiling;
    bool is_drawn_up = !ceiling && face->alt_ref && face->heights_m.high > 0;
    bool added = (!is_drawn_up || tw_import_limit(import, face->heights_m.high, face->alt_ref,
                                                  &import->traits.ceiling)) &&
                 (path->count == 1 ? tw_import_circle(import, path->items[0], reach_m)
                                   : tw_import_map_corridor(import, path, reach_m));
    import->traits.ceiling = ceiling;
    return added;
}

static bool read_path(tw_import *import, const tw_element *line, placemark_shapes *shapes) {
    tw_kml_face face = empty_face(import, line);
    tw_error flaw = {0};
    if (!read_line(import, line, &face, &flaw)) {
        return false;
    }
    const tw_point_list *path = face.rings.items;
    bool is_ring = is(line, "LinearRing") || (path->count >= 4 && tw_point_list_is_closed(path));
    if (!is_ring && isnan(shapes->reach_m)) {
        tw_import_shapeless(import, is(line, "Point") ? "a point without the option buffer_m"
                                                      : "an open line without the option buffer_m");
        return true;
    }
    if (is_ring) {
        tw_import_warn(import, "a closed line is read as the outline of a zone");
    }
    bool is_sound = !flaw.kind && path->count > 0;
    return (isnan(shapes->reach_m) || !is_sound || add_obstacle(import, &face, shapes->reach_m)) &&
           ((is_sound && !is_ring) || add_face(import, face, &flaw, shapes));
}

// Finds them at any depth, as in a MultiGeometry.
static bool read_geometries(tw_import *import, const tw_element *parent, placemark_shapes *shapes) {
    bool read = true;
    for (const tw_element *part = parent->first_child; read && part; part = part->next) {
        if (is(part, "Polygon")) {
            read = read_polygon(import, part, shapes);
        } else if (is(part, "LineString") || is(part, "LinearRing") || is(part, "Point")) {
            read = read_path(import, part, shapes);
        } else if (is(part, "Model") || is(part, "Track")) {
            tw_import_shapeless(import, "a model or track");
        } else {
            read = read_geometries(import, part, shapes);
        }
    }
    return read;
}

static bool add_data(const tw_element *parent, json_t *properties) {
    bool added = true;
    for (const tw_element *item = parent ? parent->first_child : NULL; added && item;
         item = item->next) {
        const char *value = is(item, "Data") ? tw_xml_text(item, "value") : item->text.data;
        if (is(item, "Data") || is(item, "SimpleData")) {
            added = json_object_set_new(properties, tw_xml_attribute(item, "name"),
                                        json_string(value ? value : "")) == 0;
        } else {
            added = add_data(item, properties);
        }
    }
    return added;
}

static bool read_data(tw_import *import, const tw_element *placemark, placemark_shapes *shapes) {
    json_t *properties = json_object();
    json_t *index = properties && add_data(tw_xml_child(placemark, "ExtendedData"), properties)
                        ? tw_properties_index(properties)
                        : NULL;
    bool read = index ? tw_properties_read_limits(import, properties, index) &&
                            (!tw_xml_child(placemark, "Point") ||
                             tw_properties_read_reach(import, index, &shapes->reach_m))
                      : tw_no_memory(import->error);
    json_decref(index);
    json_decref(properties);
    shapes->reach_m =
        isnan(shapes->reach_m) ? TW_GET(import->options, buffer_m, NAN) : shapes->reach_m;
    return read;
}

static bool read_placemark(tw_import *import, const tw_element *placemark) {
    placemark_shapes shapes = {.reach_m = NAN};
    import->traits.id = import->traits.name;
    return (read_data(import, placemark, &shapes) && read_geometries(import, placemark, &shapes) &&
            tw_kml_faces_import(import, &shapes.faces, tw_xml_text(placemark, "description"))) ||
           tw_fail_at(import->error, "%s", import->place);
}

static bool read_time(tw_import *import, const tw_element *span, const char *name,
                      Google__Protobuf__Timestamp **time) {
    const char *text = tw_xml_text(span, name);
    *time = NULL;
    return tw_text_is_blank(text) || tw_import_time(import, text, time) ||
           tw_fail_within(import->error, "TimeSpan.%s", name) || tw_import_untimed(import, time);
}

static bool read_span(tw_import *import, const tw_element *span, Talweg__V1__Period *period) {
    if (!read_time(import, span, "begin", &period->active_from) ||
        !read_time(import, span, "end", &period->active_until)) {
        return false;
    }
    if (tw_timestamp_seconds(period->active_until, INFINITY) <=
        tw_timestamp_seconds(period->active_from, -INFINITY)) {
        tw_import_warn(import, "its TimeSpan does not end after it begins, so what it covers is "
                               "always active");
        period->active_from = period->active_until = NULL;
    }
    return true;
}

// A TimeSpan holds for all within its folder.
static bool read_feature(tw_import *import, const tw_element *feature, Talweg__V1__Period period) {
    const tw_element *span = tw_xml_child(feature, "TimeSpan");
    tw_import_begin(import, "line %zu", feature->line);
    if (((span || is(feature, "Placemark")) &&
         !tw_import_text(import, tw_xml_text(feature, "name"), &import->traits.name)) ||
        (span && !read_span(import, span, &period))) {
        return false;
    }
    if (is(feature, "Placemark")) {
        import->traits.active_from = period.active_from;
        import->traits.active_until = period.active_until;
        return read_placemark(import, feature);
    }
    if (is(feature, "NetworkLink") || is(feature, "GroundOverlay")) {
        tw_import_shapeless(import, "a NetworkLink or overlay, which is never fetched,");
        return true;
    }
    for (const tw_element *child = feature->first_child; child; child = child->next) {
        if (!read_feature(import, child, period)) {
            return false;
        }
    }
    return true;
}

bool tw_kml_read(tw_import *import, const tw_element *root) {
    if (!is(root, "kml") && !is(root, "Document") && !is(root, "Folder") &&
        !is(root, "Placemark")) {
        return tw_unrecognised(import->error, "the file is XML, but neither KML nor GPX");
    }
    return read_feature(import, root, (Talweg__V1__Period)TALWEG__V1__PERIOD__INIT);
}
