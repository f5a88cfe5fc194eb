// OGC GeoPackage. It is an SQLite database, whose views and virtual tables are programs, and GDAL's
// driver would run them with functions that open files. So bare SQLite reads the plain tables from
// memory, and GDAL decodes only the geometries.
#include <sqlite3.h>
#include <string.h>

#include "api/formats/zones/ogr.h"
#include "api/formats/zones/projection.h"
#include "api/formats/zones/readers.h"

enum {
    LONGEST_VALUE_BYTES = 32 << 20,
    // The work that a file may cause, in steps of SQLite's machine. Reading a row takes about one
    // for each column, and each column takes at least a byte.
    STEPS_PER_BYTE = 10,
    STEPS_PER_CHECK = 1000
};

bool tw_is_geopackage(const tw_file *file) {
    return tw_file_begins_with(file, "SQLite format 3", sizeof "SQLite format 3");
}

static bool damaged(sqlite3 *db, tw_error *error) {
    return sqlite3_errcode(db) == SQLITE_NOMEM
               ? tw_no_memory(error)
               : tw_invalid(error, NULL,
                            "the GeoPackage is truncated or damaged, or has a view or a virtual "
                            "table in place of a plain one (%s)",
                            sqlite3_errstr(sqlite3_errcode(db)));
}

static const char *text_at(sqlite3_stmt *row, int column) {
    const char *text = (const char *)sqlite3_column_text(row, column);
    return text ? text : "";
}

// A geometry is "GP", a version, flags, a CRS, an envelope that the flags size, and then WKB.
static bool read_geometry(const uint8_t *blob, size_t size, json_t **geometry, tw_error *error) {
    static const size_t HEADER_BYTES[] = {8, 40, 56, 56, 72, SIZE_MAX, SIZE_MAX, SIZE_MAX};
    enum {
        EMPTY = 1 << 4
    };
    size_t header =
        size >= 8 && memcmp(blob, "GP", 2) == 0 ? HEADER_BYTES[blob[3] >> 1 & 7] : SIZE_MAX;
    if (header > size) {
        return tw_invalid(error, NULL, "its geometry is damaged");
    }
    return blob[3] & EMPTY || tw_wkb_to_geojson(blob + header, size - header, geometry, error);
}

static bool read_row(tw_import *import, sqlite3_stmt *row, const char *geometry_column) {
    json_t *properties = json_object(), *geometry = NULL;
    bool read = properties || tw_no_memory(import->error);
    for (int i = 0; read && i < sqlite3_column_count(row); i++) {
        const char *column = sqlite3_column_name(row, i);
        int type = sqlite3_column_type(row, i);
        if (!column) {
            read = tw_no_memory(import->error);
        } else if (sqlite3_stricmp(column, geometry_column) == 0 && type != SQLITE_NULL &&
                   !geometry) {
            const uint8_t *blob = sqlite3_column_blob(row, i);
            read =
                read_geometry(blob, (size_t)sqlite3_column_bytes(row, i), &geometry, import->error);
        } else if (type != SQLITE_BLOB && type != SQLITE_NULL) {
            json_t *name = tw_table_text(column);
            read = json_object_set_new(properties, json_string_value(name),
                                       tw_table_text(text_at(row, i))) == 0 ||
                   tw_no_memory(import->error);
            json_decref(name);
        }
    }
    read = read ? tw_feature_read(import, NULL, properties, geometry) : tw_import_leave_out(import);
    json_decref(properties);
    json_decref(geometry);
    return read;
}

static bool read_table(tw_import *import, sqlite3 *db, const char *table, const char *column) {
    json_t *name = tw_table_text(table);
    char *query = sqlite3_mprintf("SELECT * FROM \"%w\"", table);
    sqlite3_stmt *rows = NULL;
    bool read = name && query ? sqlite3_prepare_v2(db, query, -1, &rows, NULL) == SQLITE_OK ||
                                    damaged(db, import->error)
                              : tw_no_memory(import->error);
    int status = SQLITE_DONE;
    for (size_t number = 1; read && (status = sqlite3_step(rows)) == SQLITE_ROW; number++) {
        tw_import_begin(import, "row %zu of %s", number, json_string_value(name));
        read = read_row(import, rows, column) || tw_fail_at(import->error, "%s", import->place);
    }
    read = read && (status == SQLITE_DONE || damaged(db, import->error));
    sqlite3_finalize(rows);
    sqlite3_free(query);
    json_decref(name);
    return read;
}

// `layer` is a row of the query below.
static bool use_layers_crs(tw_import *import, sqlite3_stmt *layer) {
    const char *definition = text_at(layer, 2);
    if (tw_text_is(definition, "undefined") || !*definition) {
        return *import->options->zone_crs
                   ? tw_import_use_crs(import, NULL)
                   : tw_invalid(import->error, "zone_crs", "is required, since a layer has no CRS");
    }
    json_t *text = tw_table_text(definition);
    bool used =
        text ? tw_import_use_crs(import, json_string_value(text)) : tw_no_memory(import->error);
    json_decref(text);
    return used;
}

static bool read_layers(tw_import *import, sqlite3 *db) {
    static const char LAYERS[] =
        "SELECT table_name, column_name, CASE upper(organization) WHEN 'EPSG' "
        "THEN 'EPSG:' || organization_coordsys_id ELSE definition END "
        "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)";
    sqlite3_stmt *layers = NULL;
    bool read = sqlite3_prepare_v2(db, LAYERS, -1, &layers, NULL) == SQLITE_OK ||
                damaged(db, import->error);
    int status = SQLITE_DONE;
    while (read && (status = sqlite3_step(layers)) == SQLITE_ROW) {
        read = use_layers_crs(import, layers) &&
               read_table(import, db, text_at(layers, 0), text_at(layers, 1));
    }
    read = read && (status == SQLITE_DONE || damaged(db, import->error));
    sqlite3_finalize(layers);
    return read;
}

static int spend_steps(void *steps_left) {
    return (*(int64_t *)steps_left -= STEPS_PER_CHECK) < 0;
}

static bool open_image(sqlite3 *db, uint8_t *image, size_t size, int64_t *steps_left) {
    sqlite3_limit(db, SQLITE_LIMIT_LENGTH, LONGEST_VALUE_BYTES);
    sqlite3_limit(db, SQLITE_LIMIT_ATTACHED, 0);
    sqlite3_progress_handler(db, STEPS_PER_CHECK, spend_steps, steps_left);
    bool opened = sqlite3_deserialize(db, "main", image, (int64_t)size, (int64_t)size,
                                      SQLITE_DESERIALIZE_READONLY) == SQLITE_OK;
    return opened && sqlite3_drop_modules(db, NULL) == SQLITE_OK &&
           sqlite3_db_config(db, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL) == SQLITE_OK &&
           sqlite3_db_config(db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL) == SQLITE_OK &&
           sqlite3_db_config(db, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL) == SQLITE_OK &&
           sqlite3_exec(db, "PRAGMA temp_store = MEMORY; PRAGMA cell_size_check = ON", NULL, NULL,
                        NULL) == SQLITE_OK;
}

bool tw_geopackage_read(tw_import *import, const tw_file *file) {
    enum {
        JOURNAL_MODE_AT = 18,
        HEADER_BYTES = 100
    };
    if (file->size < HEADER_BYTES) {
        return tw_invalid(import->error, NULL, "the GeoPackage is truncated");
    }
    uint8_t *image = tw_arena_copy(import->scratch, file->data, file->size);
    if (!image) {
        return tw_no_memory(import->error);
    }
    // A database in memory cannot have a write-ahead log, which QGIS leaves switched on.
    image[JOURNAL_MODE_AT] = image[JOURNAL_MODE_AT + 1] = 1;
    int64_t steps_left = (int64_t)file->size * STEPS_PER_BYTE;
    sqlite3 *db = NULL;
    bool read = ((sqlite3_open_v2(":memory:", &db, SQLITE_OPEN_READWRITE, NULL) == SQLITE_OK &&
                  open_image(db, image, file->size, &steps_left)) ||
                 damaged(db, import->error)) &&
                read_layers(import, db);
    sqlite3_close(db);
    return read;
}
