// GeoJSON, RFC 7946.
#include <stdio.h>

#include "api/formats/json.h"
#include "api/formats/zones/readers.h"

static bool for_each(tw_import *import, const json_t *object, const char *name,
                     tw_item_reader *read, bool are_records) {
    json_t *items = (json_t *)object;
    if (*name && !tw_member_list(object, name, &items, import->error)) {
        return false;
    }
    for (size_t i = 0; i < json_array_size(items); i++) {
        const json_t *item = json_array_get(items, i);
        if (are_records) {
            tw_import_begin(import, "%s[%zu]", name, i);
        }
        if (!(json_is_object(item) || tw_invalid(import->error, NULL, "must be an object")) ||
            !read(import, item)) {
            return tw_fail_within(import->error, "%s[%zu]", name, i);
        }
    }
    return true;
}

bool tw_each_item(tw_import *import, const json_t *object, const char *name, tw_item_reader *read) {
    return for_each(import, object, name, read, false);
}

bool tw_each_record(tw_import *import, const json_t *object, const char *name,
                    tw_item_reader *read) {
    return for_each(import, object, name, read, true);
}

static bool has_type(const json_t *object, const char *type) {
    return tw_text_is(tw_member_text(object, "type"), type);
}

// `field` is the path of the polygon's list of rings.
static bool read_polygon(tw_import *import, const json_t *rings, const char *field) {
    tw_paths paths = {0};
    for (size_t i = 0; i < json_array_size(rings); i++) {
        const json_t *positions = json_array_get(rings, i);
        tw_point_list *path = tw_import_ring(import, &paths);
        if (!path) {
            return false;
        }
        for (size_t j = 0; j < json_array_size(positions); j++) {
            tw_geo place;
            if (!tw_lon_lat_of(json_array_get(positions, j), &place, import->error) ||
                !tw_import_point(import, path, place)) {
                return tw_fail_within(import->error, "%s[%zu][%zu]", field, i, j);
            }
        }
    }
    return tw_import_map_polygon(import, &paths) || tw_fail_within(import->error, "%s", field);
}

static bool read_circle(tw_import *import, const json_t *position, double radius_m,
                        const char *field) {
    tw_geo centre;
    return (tw_lon_lat_of(position, &centre, import->error) &&
            tw_import_circle(import, centre, radius_m)) ||
           tw_fail_within(import->error, "%s", field);
}

static bool read_shapes(tw_import *import, const json_t *geometry, double radius_m) {
    bool is_multiple = has_type(geometry, "MultiPolygon") || has_type(geometry, "MultiPoint");
    bool is_point = has_type(geometry, "Point") || has_type(geometry, "MultiPoint");
    if ((is_point && isnan(radius_m)) || has_type(geometry, "LineString") ||
        has_type(geometry, "MultiLineString")) {
        tw_import_shapeless(import, is_point ? "a point without a radius" : "a line");
        return true;
    }
    if (!is_point && !is_multiple && !has_type(geometry, "Polygon")) {
        return tw_invalid(import->error, "type", "is not a GeoJSON geometry type");
    }
    const json_t *coordinates = tw_member(geometry, "coordinates");
    if (json_array_size(coordinates) == 0) {
        return tw_invalid(import->error, "coordinates", "must be a list that is not empty");
    }
    for (size_t i = 0; i < (is_multiple ? json_array_size(coordinates) : 1); i++) {
        const json_t *part = is_multiple ? json_array_get(coordinates, i) : coordinates;
        char field[48];
        snprintf(field, sizeof field, is_multiple ? "coordinates[%zu]" : "coordinates", i);
        if (!(is_point ? read_circle(import, part, radius_m, field)
                       : read_polygon(import, part, field))) {
            return false;
        }
    }
    return true;
}

bool tw_geometry_read(tw_import *import, const json_t *geometry, tw_geometry_step *step,
                      double radius_m) {
    if (!geometry) {
        tw_import_shapeless(import, "a feature without a geometry");
        return true;
    }
    if (step && !step(import, geometry, &radius_m)) {
        return false;
    }
    if (!has_type(geometry, "GeometryCollection")) {
        return read_shapes(import, geometry, radius_m);
    }
    const json_t *parts = tw_member(geometry, "geometries");
    if (json_array_size(parts) == 0) {
        return tw_invalid(import->error, "geometries", "must be a list that is not empty");
    }
    Talweg__V1__Zone shared = import->traits;
    for (size_t i = 0; i < json_array_size(parts); i++) {
        import->traits = shared;
        if (!tw_geometry_read(import, json_array_get(parts, i), step, radius_m)) {
            return tw_fail_within(import->error, "geometries[%zu]", i);
        }
    }
    return true;
}

// Properties named like a Zone's fields. Other data uses "floor" and the like for plain numbers,
// and a zone that goes without them is only the larger.
static bool read_zone_fields(tw_import *import, const json_t *properties) {
    static const struct {
        const char *name;
        bool only_nested;
    } FIELDS[] = {{"floor", true},    {"ceiling", true},      {"schedule", true},
                  {"velocity", true}, {"active_from", false}, {"active_until", false},
                  {"keep_in", false}, {"inverted", false}};
    json_t *known = json_object();
    bool copied = known;
    for (size_t i = 0; copied && i < sizeof FIELDS / sizeof *FIELDS; i++) {
        json_t *value = tw_member(properties, FIELDS[i].name);
        if (json_is_object(value) || json_is_array(value) || (value && !FIELDS[i].only_nested)) {
            copied = json_object_set(known, FIELDS[i].name, value) == 0;
        } else if (value) {
            tw_warn(import->warnings, "the property %s is ignored unless it is shaped as in a Zone",
                    FIELDS[i].name);
        }
    }
    const Talweg__V1__Zone *zone = &import->traits;
    if (copied && json_object_size(known) > 0) {
        zone = tw_json_decode(import->arena, &talweg__v1__zone__descriptor, known, import->error);
    }
    json_decref(known);
    if (zone) {
        import->traits = *zone;
    }
    return copied ? zone != NULL : tw_no_memory(import->error);
}

static bool read_height(tw_import *import, const json_t *properties) {
    const json_t *height = tw_member(properties, "height");
    if (!height || import->traits.ceiling) {
        return true;
    }
    const char *at = tw_member_text(properties, "height");
    double height_m = tw_number_of(height);
    if (isnan(height_m) && tw_text_take_number(&at, &height_m)) {
        height_m *= tw_text_is(at, "m") ? 1 : tw_text_is(at, "ft") ? TW_FOOT_M : NAN;
    }
    if (height_m > 0) {
        return tw_import_limit(import, height_m, TALWEG__V1__ALT_REF__ALT_REF_AGL,
                               &import->traits.ceiling);
    }
    tw_import_warn(import, "height is not a positive number, so the zone has no ceiling");
    return !import->traits.keep_in ||
           tw_invalid(import->error, "height", "must be a positive number of metres");
}

static bool read_label(tw_import *import, const json_t *value, char **trait) {
    char number[32];
    snprintf(number, sizeof number, "%.15g", json_number_value(value));
    const char *text = json_is_number(value) ? number : json_string_value(value);
    return !text || tw_import_text(import, text, trait);
}

static bool read_feature(tw_import *import, const json_t *feature) {
    const json_t *properties = tw_member(feature, "properties"), *id = tw_member(feature, "id");
    if (!read_zone_fields(import, properties) ||
        !read_label(import, tw_member(properties, "name"), &import->traits.name) ||
        !read_label(import, id ? id : tw_member(properties, "id"), &import->traits.id) ||
        !read_height(import, properties)) {
        return tw_fail_within(import->error, "properties");
    }
    const json_t *radius = tw_member(properties, "radius_m");
    size_t before = import->zones.count;
    if (!tw_geometry_read(import, tw_member(feature, "geometry"), NULL,
                          tw_number_of(radius ? radius : tw_member(properties, "radius")))) {
        return tw_fail_within(import->error, "geometry");
    }
    return import->zones.count - before < 2 ||
           (!import->traits.keep_in && !import->traits.inverted) ||
           tw_invalid(import->error, "geometry", "a keep_in or inverted zone must be one shape");
}

bool tw_is_geojson(const json_t *root) {
    return json_is_string(tw_member(root, "type")) &&
           (has_type(root, "FeatureCollection") || has_type(root, "Feature") ||
            tw_member(root, "coordinates") || tw_member(root, "geometries"));
}

// GeoJSON from before RFC 7946 could name its CRS.
static bool check_crs(const json_t *root, tw_error *error) {
    static const char *const LON_LAT[] = {"CRS84", ":4326", ":4979", ":4258", ":4269"};
    const json_t *crs = tw_member(root, "crs");
    const char *name = tw_member_text(tw_member(crs, "properties"), "name");
    for (size_t i = 0; i < sizeof LON_LAT / sizeof *LON_LAT; i++) {
        if (!crs || tw_name_ends_in(name, LON_LAT[i])) {
            return true;
        }
    }
    return tw_invalid(error, "crs", "zones must be in WGS 84 longitude and latitude, not \"%s\"",
                      name);
}

bool tw_geojson_read(tw_import *import, const json_t *root) {
    if (!check_crs(root, import->error)) {
        return false;
    }
    if (has_type(root, "FeatureCollection")) {
        return (tw_member(root, "features") ||
                tw_invalid(import->error, "features", "is required")) &&
               tw_each_record(import, root, "features", read_feature);
    }
    tw_import_begin(import, "the feature");
    return has_type(root, "Feature") ? read_feature(import, root)
                                     : tw_geometry_read(import, root, NULL, NAN);
}
