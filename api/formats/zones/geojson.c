// GeoJSON, RFC 7946.
#include <stdio.h>

#include "api/formats/zones/projection.h"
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
        if (!(json_is_object(item) ? read(import, item)
                                   : tw_invalid(import->error, NULL, "must be an object") ||
                                         tw_import_leave_out(import))) {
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

tw_xy tw_position_of(const json_t *position) {
    return (tw_xy){tw_number_of(json_array_get(position, 0)),
                   tw_number_of(json_array_get(position, 1))};
}

// Passes over positions that cannot be read, if the record may be mended, and keeps the first such
// fault in `flaw`. `field` is the path of the list.
static bool read_path(tw_import *import, const json_t *positions, const char *field,
                      tw_point_list *path, tw_error *flaw) {
    tw_xy previous = {NAN, NAN};
    if (!json_is_array(positions)) {
        tw_error_set(flaw, TW_ERROR_INVALID, "invalid_argument", field, "must be a list");
    }
    for (size_t i = 0; i < json_array_size(positions); i++) {
        tw_xy point = tw_position_of(json_array_get(positions, i));
        tw_geo place;
        if (tw_import_locate(import, point, &place) &&
            (path->count == 0 || tw_import_follow_grid(import, previous, point, path)) &&
            tw_import_point(import, path, place)) {
            previous = point;
            continue;
        }
        tw_error_prefix(import->error, "%s[%zu]", field, i);
        if (!tw_import_is_records_fault(import)) {
            return false;
        }
        *flaw = flaw->kind ? *flaw : *import->error;
    }
    return true;
}

// These three take the coordinates of one shape, and the path that leads to them.
static bool read_polygon(tw_import *import, const json_t *rings, double reach_m,
                         const char *field) {
    (void)reach_m;
    tw_paths paths = {0};
    for (size_t i = 0; i < json_array_size(rings); i++) {
        char ring_field[80];
        snprintf(ring_field, sizeof ring_field, "%s[%zu]", field, i);
        tw_error flaw = {0};
        tw_point_list *path = tw_import_ring(import, &paths);
        if (!path || !read_path(import, json_array_get(rings, i), ring_field, path, &flaw)) {
            return false;
        }
        if (!flaw.kind) {
            continue;
        }
        *import->error = flaw;
        if (i == 0) {
            return tw_import_stand_in(import, path);
        }
        paths.count--;
        if (!tw_import_tolerate(import, "the zone goes without that hole")) {
            return false;
        }
    }
    return tw_import_map_polygon(import, &paths) || tw_fail_within(import->error, "%s", field);
}

static bool read_line(tw_import *import, const json_t *positions, double reach_m,
                      const char *field) {
    tw_point_list path = {0};
    tw_error flaw = {0};
    if (!read_path(import, positions, field, &path, &flaw)) {
        return false;
    }
    if (flaw.kind || path.count == 0) {
        (void)tw_invalid(import->error, field, "the line has no points");
        *import->error = flaw.kind ? flaw : *import->error;
        return tw_import_stand_in(import, &path);
    }
    return tw_import_map_corridor(import, &path, reach_m) ||
           tw_fail_within(import->error, "%s", field);
}

static bool read_point(tw_import *import, const json_t *position, double reach_m,
                       const char *field) {
    tw_geo centre;
    if (!tw_import_locate(import, tw_position_of(position), &centre)) {
        return tw_fail_within(import->error, "%s", field) || tw_import_leave_out(import);
    }
    return tw_import_circle(import, centre, reach_m) || tw_fail_within(import->error, "%s", field);
}

static const struct shape_type {
    const char *name, *plural;
    bool (*read)(tw_import *import, const json_t *coordinates, double reach_m, const char *field);
    const char *without_reach; // what it is then called, if it has no area
} SHAPE_TYPES[] = {
    {"Polygon", "MultiPolygon", read_polygon, NULL},
    {"LineString", "MultiLineString", read_line, "a line without the option buffer_m"},
    {"Point", "MultiPoint", read_point, "a point without a radius or the option buffer_m"}};

static bool read_shapes_of(tw_import *import, const json_t *geometry, const struct shape_type *type,
                           double reach_m) {
    if (type->without_reach && isnan(reach_m)) {
        tw_import_shapeless(import, type->without_reach);
        return true;
    }
    const json_t *coordinates = tw_member(geometry, "coordinates");
    if (json_array_size(coordinates) == 0) {
        return tw_invalid(import->error, "coordinates", "must be a list that is not empty") ||
               tw_import_leave_out(import);
    }
    if (!has_type(geometry, type->plural)) {
        return type->read(import, coordinates, reach_m, "coordinates");
    }
    for (size_t i = 0; i < json_array_size(coordinates); i++) {
        char field[48];
        snprintf(field, sizeof field, "coordinates[%zu]", i);
        if (!type->read(import, json_array_get(coordinates, i), reach_m, field)) {
            return false;
        }
    }
    return true;
}

// How many lists lie around each number.
static size_t depth_of(const json_t *coordinates) {
    size_t depth = 0;
    for (; json_is_array(coordinates); coordinates = json_array_get(coordinates, 0)) {
        depth++;
    }
    return depth;
}

// Some writers give a polygon one list too many or too few, or leave out its type.
static bool read_misnested(tw_import *import, const json_t *coordinates, size_t depth) {
    if (depth == 3) {
        return read_polygon(import, coordinates, NAN, "coordinates");
    }
    bool read = true;
    for (size_t i = 0; depth > 3 && read && i < json_array_size(coordinates); i++) {
        read = read_misnested(import, json_array_get(coordinates, i), depth - 1);
    }
    if (depth == 2) {
        json_t *rings = json_pack("[O]", coordinates);
        read = rings ? read_misnested(import, rings, 3) : tw_no_memory(import->error);
        json_decref(rings);
    }
    return read;
}

static bool read_shapes(tw_import *import, const json_t *geometry, double reach_m) {
    const json_t *coordinates = tw_member(geometry, "coordinates");
    size_t depth = depth_of(coordinates);
    for (size_t i = 0; i < sizeof SHAPE_TYPES / sizeof *SHAPE_TYPES; i++) {
        const struct shape_type *type = &SHAPE_TYPES[i];
        bool is_plural = has_type(geometry, type->plural);
        bool is_misnested = type->read == read_polygon && depth >= 2 && depth != 3U + is_plural;
        if ((is_plural || has_type(geometry, type->name)) && !is_misnested) {
            return read_shapes_of(import, geometry, type, reach_m);
        }
    }
    (void)tw_invalid(import->error, "type", "is not a GeoJSON type that fits its coordinates");
    return depth < 2 ? tw_import_leave_out(import)
                     : tw_import_tolerate(import, "they are read as polygons") &&
                           read_misnested(import, coordinates, depth);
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
        return tw_invalid(import->error, "geometries", "must be a list that is not empty") ||
               tw_import_leave_out(import);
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

static bool read_feature(tw_import *import, const json_t *feature) {
    return tw_feature_read(import, tw_member(feature, "id"), tw_member(feature, "properties"),
                           tw_member(feature, "geometry"));
}

bool tw_is_geojson(const json_t *root) {
    return json_is_string(tw_member(root, "type")) &&
           (has_type(root, "FeatureCollection") || has_type(root, "Feature") ||
            tw_member(root, "coordinates") || tw_member(root, "geometries"));
}

// GeoJSON from before RFC 7946 could name its CRS.
static bool use_crs(tw_import *import, const json_t *root) {
    const json_t *crs = tw_member(root, "crs"), *properties = tw_member(crs, "properties");
    char code[40];
    snprintf(code, sizeof code, "EPSG:%.9g", tw_number_of(tw_member(properties, "code")));
    return tw_import_use_crs(import, !crs                  ? NULL
                                     : json_is_string(crs) ? json_string_value(crs)
                                     : tw_member(properties, "code")
                                         ? code
                                         : tw_member_text(properties, "name"));
}

bool tw_geojson_read(tw_import *import, const json_t *root) {
    if (!use_crs(import, root)) {
        return false;
    }
    if (has_type(root, "FeatureCollection")) {
        return (tw_member(root, "features") ||
                tw_invalid(import->error, "features", "is required")) &&
               tw_each_record(import, root, "features", read_feature);
    }
    tw_import_begin(import, "the feature");
    return has_type(root, "Feature") ? read_feature(import, root)
                                     : tw_feature_read(import, NULL, NULL, root);
}
