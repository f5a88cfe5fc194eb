#include "api/formats/csv.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

void tw_csv_take_row(char **rest, char separator, tw_csv_row *row) {
    char *at = *rest, *out = at, *cell = at;
    bool quoted = false, is_blank = true;
    *row = (tw_csv_row){.lines = 1};
    for (;; at++) {
        char letter = *at;
        if (letter == '"' && quoted && at[1] == '"') {
            *out++ = *at++;
        } else if (letter == '"' && (quoted || is_blank)) {
            quoted = !quoted;
        } else if (letter && (quoted || (letter != separator && !strchr("\r\n", letter)))) {
            row->lines += letter == '\n';
            is_blank = is_blank && letter == ' ';
            *out++ = letter;
        } else {
            *rest = at + (letter == '\r' && at[1] == '\n' ? 2 : letter != '\0');
            *out++ = '\0';
            if (row->count++ < TW_CSV_MAX_COLUMNS) {
                row->cells[row->count - 1] = tw_text_trim(cell);
            }
            if (letter != separator) {
                row->unclosed = quoted;
                return;
            }
            cell = out;
            is_blank = true;
        }
    }
}

bool tw_csv_row_is_empty(const tw_csv_row *row) {
    for (size_t i = 0; i < row->count && i < TW_CSV_MAX_COLUMNS; i++) {
        if (*row->cells[i]) {
            return false;
        }
    }
    return true;
}

void tw_csv_swap_decimal_marks(char *cell) {
    for (char *at = cell[strspn(cell, "+-0123456789.,")] ? "" : cell; *at; at++) {
        *at = (char)(*at == ',' ? '.' : *at == '.' ? ',' : *at);
    }
}

static bool has_name(const char *cell, const char *name) {
    for (; *cell; cell++) {
        if (isalnum((unsigned char)*cell) && tolower((unsigned char)*cell) != *name++) {
            return false;
        }
    }
    return *name == '\0';
}

size_t tw_csv_column(const tw_csv_row *header, const char *const *names) {
    for (; *names; names++) {
        for (size_t i = 0; i < header->count && i < TW_CSV_MAX_COLUMNS; i++) {
            if (has_name(header->cells[i], *names)) {
                return i;
            }
        }
    }
    return TW_CSV_MAX_COLUMNS;
}

bool tw_csv_find_header(const char *text,
                        bool (*is_header)(const void *context, const tw_csv_row *),
                        const void *context, size_t *line, char *separator) {
    for (*line = 1; *text && *line <= TW_CSV_MAX_TITLE_LINES; ++*line) {
        size_t length = strcspn(text, "\r\n");
        for (const char *each = ",;\t|"; *each && length < TW_CSV_MAX_HEADER_BYTES; each++) {
            char copy[TW_CSV_MAX_HEADER_BYTES] = "", *rest = memcpy(copy, text, length);
            tw_csv_row header;
            tw_csv_take_row(&rest, *each, &header);
            *separator = *each;
            if (is_header(context, &header)) {
                return true;
            }
        }
        text += length;
        text += text[0] == '\r' && text[1] == '\n' ? 2 : *text != '\0';
    }
    return false;
}

static const char *const LATITUDES[] = {"lat", "latitude", "latdeg", "latitudedeg", NULL};
static const char *const LONGITUDES[] = {"lon",    "lng",          "long", "longitude",
                                         "londeg", "longitudedeg", NULL};

static bool names_a_place(const void *context, const tw_csv_row *header) {
    (void)context;
    return tw_csv_column(header, LATITUDES) < TW_CSV_MAX_COLUMNS &&
           tw_csv_column(header, LONGITUDES) < TW_CSV_MAX_COLUMNS;
}

bool tw_csv_table_open(char *text, tw_csv_table *table) {
    if (!tw_csv_find_header(text, names_a_place, NULL, &table->line, &table->separator)) {
        return false;
    }
    for (size_t line = 1; line < table->line; line++) {
        tw_text_next_line(&text);
    }
    tw_csv_take_row(&text, table->separator, &table->header);
    table->rest = text;
    table->row = (tw_csv_row){.lines = table->header.lines};
    table->lat = tw_csv_column(&table->header, LATITUDES);
    table->lon = tw_csv_column(&table->header, LONGITUDES);
    return true;
}

bool tw_csv_table_next(tw_csv_table *table) {
    tw_csv_row *row = &table->row;
    do {
        if (!*table->rest) {
            return false;
        }
        table->line += row->lines;
        tw_csv_take_row(&table->rest, table->separator, row);
    } while (tw_csv_row_is_empty(row) ||
             (*row->cells[0] == '#' && row->count < table->header.count));
    if (strchr(tw_csv_text(table, table->lat), ',') ||
        strchr(tw_csv_text(table, table->lon), ',')) {
        for (size_t i = 0; i < row->count && i < TW_CSV_MAX_COLUMNS; i++) {
            tw_csv_swap_decimal_marks(row->cells[i]);
        }
    }
    return true;
}

const char *tw_csv_text(const tw_csv_table *table, size_t column) {
    return column < table->row.count && column < TW_CSV_MAX_COLUMNS ? table->row.cells[column] : "";
}

bool tw_csv_number(const tw_csv_table *table, size_t column, double *number, tw_error *error) {
    const char *cell = tw_csv_text(table, column), *rest = cell;
    *number = NAN;
    return !*cell || (tw_text_take_number(&rest, number) && tw_text_is_blank(rest)) ||
           tw_invalid(error, NULL, "%s is \"%s\", which is not a number",
                      table->header.cells[column], cell);
}

bool tw_csv_row_check(const tw_csv_table *table, tw_error *error) {
    size_t count = table->row.count;
    while (count > table->header.count && !*tw_csv_text(table, count - 1)) {
        count--;
    }
    return (!table->row.unclosed || tw_invalid(error, NULL, "a quote is never closed")) &&
           (count <= table->header.count ||
            tw_invalid(error, NULL, "the row has %zu cells, and the header %zu", count,
                       table->header.count));
}
