#include "api/formats/zones/ogr.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include <gdal.h>
#include <ogr_api.h>

#include "api/formats/json.h"
#include "api/formats/zones/projection.h"
#include "api/formats/zones/readers.h"
#include "api/utf8.h"

// GDAL exports this, but declares it only in a header for C++.
void RegisterOGRShape(void);

#define OGR_FUNCTIONS(X)                                                                           \
    X(CPLErrorReset);                                                                              \
    X(CPLGetLastErrorType);                                                                        \
    X(CPLPopErrorHandler);                                                                         \
    X(CPLPushErrorHandler);                                                                        \
    X(CPLQuietErrorHandler);                                                                       \
    X(GDALClose);                                                                                  \
    X(GDALDatasetGetLayer);                                                                        \
    X(GDALOpenEx);                                                                                 \
    X(OGR_F_Destroy);                                                                              \
    X(OGR_F_GetFieldAsString);                                                                     \
    X(OGR_F_GetFieldCount);                                                                        \
    X(OGR_F_GetFieldDefnRef);                                                                      \
    X(OGR_F_GetGeometryRef);                                                                       \
    X(OGR_Fld_GetNameRef);                                                                         \
    X(OGR_G_CreateFromWkbEx);                                                                      \
    X(OGR_G_DestroyGeometry);                                                                      \
    X(OGR_G_ExportToJsonEx);                                                                       \
    X(OGR_G_ForceToMultiPolygon);                                                                  \
    X(OGR_G_GetGeometryType);                                                                      \
    X(OGR_G_GetLinearGeometry);                                                                    \
    X(OGR_G_HasCurveGeometry);                                                                     \
    X(OGR_G_Clone);                                                                                \
    X(OGR_G_WkbSizeEx);                                                                            \
    X(OGR_GT_Flatten);                                                                             \
    X(OGR_L_GetNextFeature);                                                                       \
    X(RegisterOGRShape);                                                                           \
    X(VSIFCloseL);                                                                                 \
    X(VSIFileFromMemBuffer);                                                                       \
    X(VSIFree);                                                                                    \
    X(VSIUnlink)

#define DECLARE(name) __typeof__ (&(name))(name)
static struct {
    OGR_FUNCTIONS(DECLARE);
    bool ready;
} ogr;

enum {
    // Of one geometry, which bounds the memory that it takes as lines and as JSON.
    MOST_GEOMETRY_BYTES = 32 << 20,
    MOST_CURVE_BYTES = 64 << 10
};
// A chord of this angle lies within 0.4 m of an arc of 10 km radius.
static const double CURVE_STEP_DEG = 1;

static void load_ogr(void) {
    void *library = dlopen(TW_GDAL_SONAME, RTLD_LAZY | RTLD_LOCAL);
    bool found = library;
#define FIND(name) (found = found && (ogr.name = dlsym(library, #name)))
    OGR_FUNCTIONS(FIND);
    if (found) {
        ogr.RegisterOGRShape();
    }
    ogr.ready = found;
}

// After success, end with CPLPopErrorHandler.
static bool begin_quietly(tw_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_ogr);
    if (!ogr.ready) {
        return tw_fail(error, TW_ERROR_UNAVAILABLE, "gdal_unavailable", NULL,
                       "reading this format needs GDAL, and %s could not be loaded",
                       TW_GDAL_SONAME);
    }
    ogr.CPLPushErrorHandler(ogr.CPLQuietErrorHandler);
    ogr.CPLErrorReset();
    return true;
}

static bool to_geojson(OGRGeometryH shape, json_t **geometry, tw_error *error) {
    bool is_curved = ogr.OGR_G_HasCurveGeometry(shape, true);
    int most_bytes = is_curved ? MOST_CURVE_BYTES : MOST_GEOMETRY_BYTES;
    if (ogr.OGR_G_WkbSizeEx(shape) > (size_t)most_bytes) {
        return tw_too_large(error, "such a geometry takes at most %d KiB", most_bytes >> 10);
    }
    OGRwkbGeometryType type = ogr.OGR_GT_Flatten(ogr.OGR_G_GetGeometryType(shape));
    OGRGeometryH plain = type == wkbTIN || type == wkbPolyhedralSurface || type == wkbTriangle
                             ? ogr.OGR_G_ForceToMultiPolygon(ogr.OGR_G_Clone(shape))
                             : ogr.OGR_G_GetLinearGeometry(shape, CURVE_STEP_DEG, NULL);
    char *text = plain ? ogr.OGR_G_ExportToJsonEx(plain, NULL) : NULL;
    *geometry = text ? tw_json_parse(text, strlen(text), error) : NULL;
    bool made = *geometry || (text && error->kind != TW_ERROR_INVALID
                                  ? false
                                  : tw_invalid(error, NULL, "its geometry is damaged"));
    ogr.VSIFree(text);
    ogr.OGR_G_DestroyGeometry(plain);
    return made;
}

bool tw_wkb_to_geojson(const void *data, size_t size, json_t **geometry, tw_error *error) {
    if (!begin_quietly(error)) {
        return false;
    }
    OGRGeometryH shape = NULL;
    bool made = (ogr.OGR_G_CreateFromWkbEx(data, NULL, &shape, size) == OGRERR_NONE ||
                 tw_invalid(error, NULL, "its geometry is damaged")) &&
                to_geojson(shape, geometry, error);
    ogr.OGR_G_DestroyGeometry(shape);
    ogr.CPLPopErrorHandler();
    return made;
}

json_t *tw_table_text(const char *text) {
    if (tw_utf8_is_text(text, strlen(text))) {
        return json_string(text);
    }
    tw_arena scratch = {0};
    tw_text decoded;
    tw_error error;
    json_t *string = json_string(
        tw_text_decode(text, strlen(text), &scratch, &decoded, &error) ? decoded.chars : "?");
    tw_arena_free(&scratch);
    return string;
}

static json_t *properties_of(OGRFeatureH feature) {
    json_t *properties = json_object();
    for (int i = 0; properties && i < ogr.OGR_F_GetFieldCount(feature); i++) {
        json_t *name = tw_table_text(ogr.OGR_Fld_GetNameRef(ogr.OGR_F_GetFieldDefnRef(feature, i)));
        if (json_object_set_new(properties, json_string_value(name),
                                tw_table_text(ogr.OGR_F_GetFieldAsString(feature, i))) != 0) {
            json_decref(properties);
            properties = NULL;
        }
        json_decref(name);
    }
    return properties;
}

static bool read_feature(tw_import *import, OGRFeatureH feature) {
    OGRGeometryH shape = ogr.OGR_F_GetGeometryRef(feature);
    json_t *geometry = NULL;
    if (shape && !to_geojson(shape, &geometry, import->error)) {
        return tw_import_leave_out(import);
    }
    json_t *properties = properties_of(feature);
    bool read = properties ? tw_feature_read(import, NULL, properties, geometry)
                           : tw_no_memory(import->error);
    json_decref(properties);
    json_decref(geometry);
    return read;
}

static bool damaged(tw_error *error) {
    return tw_invalid(error, NULL, "the shapefile is truncated or damaged");
}

static bool read_layer(tw_import *import, OGRLayerH layer) {
    bool read = layer || damaged(import->error);
    for (size_t number = 1; read; number++) {
        ogr.CPLErrorReset();
        OGRFeatureH feature = ogr.OGR_L_GetNextFeature(layer);
        read = ogr.CPLGetLastErrorType() < CE_Failure || damaged(import->error);
        if (!feature) {
            break;
        }
        tw_import_begin(import, "record %zu", number);
        read = (read && read_feature(import, feature)) ||
               tw_fail_at(import->error, "record %zu", number);
        ogr.OGR_F_Destroy(feature);
    }
    return read;
}

// GDAL is not given the .prj, since WKT can name files.
enum {
    SHAPES,
    INDEX,
    TABLE,
    ENCODING,
    PARTS_FOR_GDAL,
    CRS = PARTS_FOR_GDAL,
    PART_COUNT
};
static const char *const ENDINGS[PART_COUNT] = {".shp", ".shx", ".dbf", ".cpg", ".prj"};

static bool read_parts(tw_import *import, const tw_file *const parts[PART_COUNT]) {
    static atomic_ulong uploads;
    unsigned long upload = uploads++;
    char paths[PARTS_FOR_GDAL][64];
    bool read = true;
    for (size_t i = 0; i < PARTS_FOR_GDAL; i++) {
        snprintf(paths[i], sizeof paths[i], "/vsimem/zones-%lu/upload%s", upload, ENDINGS[i]);
        VSILFILE *view = parts[i] ? ogr.VSIFileFromMemBuffer(paths[i], (GByte *)parts[i]->data,
                                                             parts[i]->size, FALSE)
                                  : NULL;
        read = read && (view || !parts[i] || tw_no_memory(import->error));
        if (view) {
            ogr.VSIFCloseL(view);
        }
    }
    GDALDatasetH dataset =
        read ? ogr.GDALOpenEx(paths[SHAPES], GDAL_OF_VECTOR,
                              (const char *[]){"ESRI Shapefile", NULL}, NULL, NULL)
             : NULL;
    read = read && read_layer(import, dataset ? ogr.GDALDatasetGetLayer(dataset, 0) : NULL);
    if (dataset) {
        ogr.GDALClose(dataset);
    }
    for (size_t i = 0; i < PARTS_FOR_GDAL; i++) {
        ogr.VSIUnlink(paths[i]);
    }
    return read;
}

static bool find_parts(const tw_files *members, const tw_file *shapes,
                       const tw_file *parts[PART_COUNT], tw_error *error) {
    size_t stem = strlen(shapes->name) - strlen(ENDINGS[SHAPES]);
    for (const tw_file *member = members->items; member < members->items + members->count;
         member++) {
        for (size_t i = 0; i < PART_COUNT && strncasecmp(member->name, shapes->name, stem) == 0;
             i++) {
            if (strcasecmp(member->name + stem, ENDINGS[i]) != 0) {
                continue;
            }
            if (parts[i]) {
                return tw_invalid(error, NULL, "the archive has two files named %s", member->name);
            }
            parts[i] = member;
        }
    }
    return parts[INDEX] || tw_invalid(error, NULL, "its .shx is missing from the archive");
}

// GDAL would read only as many records as the shorter of the index and the table has.
static bool check_counts(const tw_file *index, const tw_file *table, tw_error *error) {
    enum {
        INDEX_HEADER_BYTES = 100,
        INDEX_ENTRY_BYTES = 8,
        TABLE_HEADER_BYTES = 32
    };
    if (!table) {
        return true;
    }
    const uint8_t *header = table->data;
    return (table->size >= TABLE_HEADER_BYTES && index->size >= INDEX_HEADER_BYTES &&
            (index->size - INDEX_HEADER_BYTES) / INDEX_ENTRY_BYTES ==
                (header[4] | header[5] << 8 | header[6] << 16 | (size_t)header[7] << 24)) ||
           tw_invalid(error, NULL, "its .shx and .dbf do not have the same number of records");
}

static bool use_prj(tw_import *import, const tw_file *prj) {
    tw_text text = {0};
    if (!prj && !*import->options->zone_crs) {
        return tw_invalid(import->error, "zone_crs",
                          "is required, since the shapefile has no .prj");
    }
    return (!prj || tw_text_decode(prj->data, prj->size, import->scratch, &text, import->error)) &&
           tw_import_use_crs(import, text.chars);
}

bool tw_shapefile_read(tw_import *import, const tw_files *members, size_t index) {
    const tw_file *parts[PART_COUNT] = {0};
    if (!find_parts(members, &members->items[index], parts, import->error) ||
        !check_counts(parts[INDEX], parts[TABLE], import->error) || !use_prj(import, parts[CRS]) ||
        !begin_quietly(import->error)) {
        return false;
    }
    bool read = read_parts(import, parts);
    ogr.CPLPopErrorHandler();
    return read;
}
