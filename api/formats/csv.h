// Tables as spreadsheets save them.
#pragma once

#include "api/formats/text.h"

enum {
    TW_CSV_MAX_COLUMNS = 200,
    TW_CSV_MAX_TITLE_LINES = 20, // above the header
    TW_CSV_MAX_HEADER_BYTES = 16384
};

typedef struct {
    char *cells[TW_CSV_MAX_COLUMNS];
    size_t count;  // may be more than it holds
    size_t lines;  // that it spans
    bool unclosed; // a quote runs to the end of the file
} tw_csv_row;

// Cuts the next row out of the text, in place. Quotes are as in RFC 4180.
void tw_csv_take_row(char **rest, char separator, tw_csv_row *row);
bool tw_csv_row_is_empty(const tw_csv_row *row);

// Where a table has decimal commas, the two marks swap their meanings. A point then parts
// thousands, and makes the number unreadable rather than a thousand times too small.
void tw_csv_swap_decimal_marks(char *cell);

// The first column with one of `names`, a list that ends in null, or else TW_CSV_MAX_COLUMNS. Only
// letters and digits count, in any case, so "altm" finds "Alt (m)".
size_t tw_csv_column(const tw_csv_row *header, const char *const *names);

// Finds the line and separator of the first row that `is_header` takes.
bool tw_csv_find_header(const char *text,
                        bool (*is_header)(const void *context, const tw_csv_row *),
                        const void *context, size_t *line, char *separator);

// A table with a latitude and a longitude in each row.
typedef struct {
    char *rest;
    char separator;
    tw_csv_row header, row;
    size_t line; // of `row`
    size_t lat, lon;
} tw_csv_table;

// False, with no error, if no header names both. Reading changes the text.
bool tw_csv_table_open(char *text, tw_csv_table *table);
// Moves to the next row that is neither empty nor a remark. False after the last.
bool tw_csv_table_next(tw_csv_table *table);
// A cell of the row; empty if there is no such column.
const char *tw_csv_text(const tw_csv_table *table, size_t column);
// NaN for an empty cell. The error names the column.
bool tw_csv_number(const tw_csv_table *table, size_t column, double *number, tw_error *error);
// Refuses a row with a quote that is never closed, or with more cells than the header.
bool tw_csv_row_check(const tw_csv_table *table, tw_error *error);
