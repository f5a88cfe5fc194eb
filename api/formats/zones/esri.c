// Esri JSON, as an ArcGIS feature service answers a query. Its geometries are put in GeoJSON's
// form.
#include <stdio.h>

#include "api/formats/zones/projection.h"
#include "api/formats/zones/readers.h"

static bool is_clockwise(const json_t *ring) {
    double area = 0;
    tw_xy origin = tw_position_of(json_array_get(ring, 0));
    for (size_t i = 2; i < json_array_size(ring); i++) {
        area += tw_xy_cross(tw_xy_sub(tw_position_of(json_array_get(ring, i - 1)), origin),
                            tw_xy_sub(tw_position_of(json_array_get(ring, i)), origin));
    }
    return !(area > 0);
}

// A clockwise ring begins a polygon, and the others are its holes. A hole that lies outside its
// polygon becomes a zone, so rings in another order are still safe.
static json_t *polygons_of(const json_t *rings) {
    json_t *polygons = json_array(), *polygon = NULL;
    for (size_t i = 0; polygons && i < json_array_size(rings); i++) {
        json_t *ring = json_array_get(rings, i);
        bool begins = !polygon || is_clockwise(ring);
        if ((begins && json_array_append_new(polygons, polygon = json_array()) != 0) ||
            json_array_append(polygon, ring) != 0) {
            json_decref(polygons);
            return NULL;
        }
    }
    return polygons;
}

static json_t *as_geojson(const json_t *geometry) {
    static const char SHAPE[] = "{s:s, s:o}";
    json_t *paths = tw_member(geometry, "paths"), *points = tw_member(geometry, "points");
    if (paths || points) {
        return json_pack(SHAPE, "type", paths ? "MultiLineString" : "MultiPoint", "coordinates",
                         json_incref(paths ? paths : points));
    }
    if (tw_member(geometry, "x")) {
        return json_pack("{s:s, s:[O, O?]}", "type", "Point", "coordinates",
                         tw_member(geometry, "x"), tw_member(geometry, "y"));
    }
    return json_pack(SHAPE, "type", "MultiPolygon", "coordinates",
                     polygons_of(tw_member(geometry, "rings")));
}

static bool read_feature(tw_import *import, const json_t *feature) {
    const json_t *geometry = tw_member(feature, "geometry");
    if (tw_member(geometry, "curveRings") || tw_member(geometry, "curvePaths")) {
        return tw_fail(import->error, TW_ERROR_INVALID, "unknown_format", "geometry",
                       "true curves are not read; ask the service for returnTrueCurves=false");
    }
    json_t *shape = geometry ? as_geojson(geometry) : NULL;
    bool read = (shape || !geometry || tw_no_memory(import->error)) &&
                tw_feature_read(import, NULL, tw_member(feature, "attributes"), shape);
    json_decref(shape);
    return read;
}

bool tw_is_esri_json(const json_t *root) {
    return tw_member(root, "features") &&
           (tw_member(root, "geometryType") || tw_member(root, "spatialReference") ||
            tw_member(json_array_get(tw_member(root, "features"), 0), "attributes"));
}

static bool use_spatial_reference(tw_import *import, const json_t *root) {
    const json_t *first = json_array_get(tw_member(root, "features"), 0);
    const json_t *reference = tw_member(root, "spatialReference");
    reference = reference ? reference : tw_member(tw_member(first, "geometry"), "spatialReference");
    const json_t *latest = tw_member(reference, "latestWkid");
    double number = tw_number_of(latest ? latest : tw_member(reference, "wkid"));
    char code[40];
    // Esri's own codes begin above EPSG's.
    snprintf(code, sizeof code, "%s:%.9g", number > 32767 ? "ESRI" : "EPSG", number);
    const char *definition = isnan(number) ? json_string_value(tw_member(reference, "wkt")) : code;
    if (!definition && first && !*import->options->zone_crs) {
        return tw_invalid(import->error, "spatialReference",
                          "is required, unless the option zone_crs gives it");
    }
    return tw_import_use_crs(import, definition);
}

bool tw_esri_json_read(tw_import *import, const json_t *root) {
    return use_spatial_reference(import, root) &&
           tw_each_record(import, root, "features", read_feature);
}
