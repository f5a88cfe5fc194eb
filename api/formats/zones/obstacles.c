// Lists of obstacles as CSV: a header, and then a point in each row.
#include <string.h>

#include "api/formats/csv.h"
#include "api/formats/zones/projection.h"
#include "api/formats/zones/properties.h"
#include "api/formats/zones/readers.h"

typedef struct {
    char separator;
    size_t header_line, lat, lon;
} layout;

// The first of `names` that is a column, or TW_CSV_MAX_COLUMNS.
static size_t find_column(const tw_csv_row *header, const char *const *names) {
    for (; *names; names++) {
        char wanted[TW_MAX_PROPERTY_NAME_BYTES], key[TW_MAX_PROPERTY_NAME_BYTES];
        tw_property_key(*names, wanted);
        for (size_t i = 0; i < header->count && i < TW_CSV_MAX_COLUMNS; i++) {
            tw_property_key(header->cells[i], key);
            if (strcmp(key, wanted) == 0) {
                return i;
            }
        }
    }
    return TW_CSV_MAX_COLUMNS;
}

static size_t find_coordinate(const tw_import *import, const tw_csv_row *header, bool is_lat) {
    static const char *const DEGREES[2][8] = {
        {"londec", "lon", "longitude", "lng", "long", "lon_deg", "longitude_deg"},
        {"latdec", "lat", "latitude", "lat_deg", "latitude_deg"}};
    static const char *const GRID[2][3] = {{"x", "easting"}, {"y", "northing"}};
    const char *mapped = tw_property_mapped(import, is_lat ? "lat" : "lon");
    if (mapped) {
        return find_column(header, (const char *[]){mapped, NULL});
    }
    size_t column =
        *import->options->zone_crs ? find_column(header, GRID[is_lat]) : TW_CSV_MAX_COLUMNS;
    return column < TW_CSV_MAX_COLUMNS ? column : find_column(header, DEGREES[is_lat]);
}

// An OpenAir comment may name both coordinates.
static bool is_header(const void *import, const tw_csv_row *header) {
    return find_coordinate(import, header, true) < TW_CSV_MAX_COLUMNS &&
           find_coordinate(import, header, false) < TW_CSV_MAX_COLUMNS && *header->cells[0] != '*';
}

static bool find_layout(const tw_import *import, const char *text, layout *found) {
    return tw_csv_find_header(text, is_header, import, &found->header_line, &found->separator);
}

bool tw_is_obstacle_list(const tw_import *import, const char *text) {
    layout unused;
    return find_layout(import, text, &unused);
}

static bool check_row(tw_import *import, const layout *form, const tw_csv_row *header,
                      const tw_csv_row *cells) {
    size_t count = cells->count;
    while (count > header->count && count <= TW_CSV_MAX_COLUMNS && !*cells->cells[count - 1]) {
        count--;
    }
    return (count <= header->count && count > form->lat && count > form->lon) ||
           tw_invalid(import->error, NULL, "the row has %zu cells, and the header %zu", count,
                      header->count);
}

static bool read_row(tw_import *import, const layout *form, const tw_csv_row *header,
                     const tw_csv_row *cells) {
    if (!check_row(import, form, header, cells)) {
        return tw_import_leave_out(import);
    }
    bool has_decimal_commas =
        strchr(cells->cells[form->lat], ',') || strchr(cells->cells[form->lon], ',');
    json_t *properties = json_object();
    bool copied = properties;
    for (size_t i = 0; copied && i < header->count && i < cells->count; i++) {
        if (has_decimal_commas) {
            tw_csv_swap_decimal_marks(cells->cells[i]);
        }
        copied =
            json_object_get(properties, header->cells[i]) ||
            json_object_set_new(properties, header->cells[i], json_string(cells->cells[i])) == 0;
    }
    json_t *point = json_pack("{s:s, s:[s, s]}", "type", "Point", "coordinates",
                              cells->cells[form->lon], cells->cells[form->lat]);
    bool read = copied && point ? tw_feature_read(import, NULL, properties, point)
                                : tw_no_memory(import->error);
    json_decref(point);
    json_decref(properties);
    return read;
}

bool tw_obstacle_list_read(tw_import *import, char *text) {
    layout form = {0};
    tw_csv_row header, cells;
    find_layout(import, text, &form);
    for (size_t line = 1; line < form.header_line; line++) {
        tw_text_next_line(&text);
    }
    tw_csv_take_row(&text, form.separator, &header);
    if (header.count > TW_CSV_MAX_COLUMNS) {
        return tw_too_large(import->error, "a list has at most %d columns", TW_CSV_MAX_COLUMNS);
    }
    form.lat = find_coordinate(import, &header, true);
    form.lon = find_coordinate(import, &header, false);
    import->lists_obstacles = true;
    bool read = tw_import_use_crs(import, NULL);
    for (size_t line = form.header_line + header.lines; read && *text; line += cells.lines) {
        tw_csv_take_row(&text, form.separator, &cells);
        tw_import_begin(import, "line %zu", line);
        bool is_remark =
            tw_csv_row_is_empty(&cells) || (*cells.cells[0] == '#' && cells.count < header.count);
        read = ((!cells.unclosed || tw_invalid(import->error, NULL, "a quote is never closed")) &&
                (is_remark || read_row(import, &form, &header, &cells))) ||
               tw_fail_at(import->error, "line %zu", line);
    }
    return read;
}
