// Lists of obstacles as CSV: a header, and then a point in each row.
#include <string.h>

#include "api/formats/zones/projection.h"
#include "api/formats/zones/properties.h"
#include "api/formats/zones/readers.h"

enum {
    MOST_COLUMNS = 200,
    MOST_TITLE_LINES = 20, // above the header
    MOST_HEADER_BYTES = 16384
};

typedef struct {
    char *cells[MOST_COLUMNS];
    size_t count;  // may be more than it holds
    size_t lines;  // that it spans
    bool unclosed; // a quote runs to the end of the file
} row;

typedef struct {
    char separator;
    size_t header_line, lat, lon;
} layout;

// Cuts the next row out of the text, in place. Quotes are as in RFC 4180.
static void take_row(char **rest, char separator, row *taken) {
    char *at = *rest, *out = at, *cell = at;
    bool quoted = false, is_blank = true;
    *taken = (row){.lines = 1};
    for (;; at++) {
        char letter = *at;
        if (letter == '"' && quoted && at[1] == '"') {
            *out++ = *at++;
        } else if (letter == '"' && (quoted || is_blank)) {
            quoted = !quoted;
        } else if (letter && (quoted || (letter != separator && !strchr("\r\n", letter)))) {
            taken->lines += letter == '\n';
            is_blank = is_blank && letter == ' ';
            *out++ = letter;
        } else {
            *rest = at + (letter == '\r' && at[1] == '\n' ? 2 : letter != '\0');
            *out++ = '\0';
            if (taken->count++ < MOST_COLUMNS) {
                taken->cells[taken->count - 1] = tw_text_trim(cell);
            }
            if (letter != separator) {
                taken->unclosed = quoted;
                return;
            }
            cell = out;
            is_blank = true;
        }
    }
}

// The first of `names` that is a column, or MOST_COLUMNS.
static size_t find_column(const row *header, const char *const *names) {
    for (; *names; names++) {
        char wanted[TW_MAX_PROPERTY_NAME_BYTES], key[TW_MAX_PROPERTY_NAME_BYTES];
        tw_property_key(*names, wanted);
        for (size_t i = 0; i < header->count && i < MOST_COLUMNS; i++) {
            tw_property_key(header->cells[i], key);
            if (strcmp(key, wanted) == 0) {
                return i;
            }
        }
    }
    return MOST_COLUMNS;
}

static size_t find_coordinate(const tw_import *import, const row *header, bool is_lat) {
    static const char *const DEGREES[2][8] = {
        {"londec", "lon", "longitude", "lng", "long", "lon_deg", "longitude_deg"},
        {"latdec", "lat", "latitude", "lat_deg", "latitude_deg"}};
    static const char *const GRID[2][3] = {{"x", "easting"}, {"y", "northing"}};
    const char *mapped = tw_property_mapped(import, is_lat ? "lat" : "lon");
    if (mapped) {
        return find_column(header, (const char *[]){mapped, NULL});
    }
    size_t column = *import->options->zone_crs ? find_column(header, GRID[is_lat]) : MOST_COLUMNS;
    return column < MOST_COLUMNS ? column : find_column(header, DEGREES[is_lat]);
}

static bool find_layout(const tw_import *import, const char *text, layout *found) {
    for (size_t line = 1; *text && line <= MOST_TITLE_LINES; line++) {
        size_t length = strcspn(text, "\r\n");
        for (const char *separator = ",;\t|"; *separator && length < MOST_HEADER_BYTES;
             separator++) {
            char copy[MOST_HEADER_BYTES] = "", *rest = memcpy(copy, text, length);
            row header;
            take_row(&rest, *separator, &header);
            *found = (layout){*separator, line, find_coordinate(import, &header, true),
                              find_coordinate(import, &header, false)};
            // An OpenAir comment may name both.
            if (found->lat < MOST_COLUMNS && found->lon < MOST_COLUMNS && *text != '*') {
                return true;
            }
        }
        text += length;
        text += text[0] == '\r' && text[1] == '\n' ? 2 : *text != '\0';
    }
    return false;
}

bool tw_is_obstacle_list(const tw_import *import, const char *text) {
    layout unused;
    return find_layout(import, text, &unused);
}

// Where the position has decimal commas, the two marks swap their meanings. A point then parts
// thousands, and makes the number unreadable rather than a thousand times too small.
static void swap_decimal_marks(char *cell) {
    for (char *at = cell[strspn(cell, "+-0123456789.,")] ? "" : cell; *at; at++) {
        *at = (char)(*at == ',' ? '.' : *at == '.' ? ',' : *at);
    }
}

static bool is_empty(const row *cells) {
    for (size_t i = 0; i < cells->count && i < MOST_COLUMNS; i++) {
        if (*cells->cells[i]) {
            return false;
        }
    }
    return true;
}

static bool check_row(tw_import *import, const layout *form, const row *header, const row *cells) {
    size_t count = cells->count;
    while (count > header->count && count <= MOST_COLUMNS && !*cells->cells[count - 1]) {
        count--;
    }
    return (count <= header->count && count > form->lat && count > form->lon) ||
           tw_invalid(import->error, NULL, "the row has %zu cells, and the header %zu", count,
                      header->count);
}

static bool read_row(tw_import *import, const layout *form, const row *header, const row *cells) {
    if (!check_row(import, form, header, cells)) {
        return tw_import_leave_out(import);
    }
    bool has_decimal_commas =
        strchr(cells->cells[form->lat], ',') || strchr(cells->cells[form->lon], ',');
    json_t *properties = json_object();
    bool copied = properties;
    for (size_t i = 0; copied && i < header->count && i < cells->count; i++) {
        if (has_decimal_commas) {
            swap_decimal_marks(cells->cells[i]);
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
    row header, cells;
    find_layout(import, text, &form);
    for (size_t line = 1; line < form.header_line; line++) {
        tw_text_next_line(&text);
    }
    take_row(&text, form.separator, &header);
    if (header.count > MOST_COLUMNS) {
        return tw_too_large(import->error, "a list has at most %d columns", MOST_COLUMNS);
    }
    import->lists_obstacles = true;
    bool read = tw_import_use_crs(import, NULL);
    for (size_t line = form.header_line + header.lines; read && *text; line += cells.lines) {
        take_row(&text, form.separator, &cells);
        tw_import_begin(import, "line %zu", line);
        bool is_remark = is_empty(&cells) || (*cells.cells[0] == '#' && cells.count < header.count);
        read = ((!cells.unclosed || tw_invalid(import->error, NULL, "a quote is never closed")) &&
                (is_remark || read_row(import, &form, &header, &cells))) ||
               tw_fail_at(import->error, "line %zu", line);
    }
    return read;
}
