// A track as CSV, with the column names of Talweg's own export and of common log converters.
#include <string.h>

#include "api/formats/csv.h"
#include "api/formats/tracks/readers.h"

#define AMSL TALWEG__V1__ALT_REF__ALT_REF_AMSL
#define AGL TALWEG__V1__ALT_REF__ALT_REF_AGL
#define UNSAID TALWEG__V1__ALT_REF__ALT_REF_UNSPECIFIED

typedef struct {
    const char *names[8];
    double unit; // in metres or seconds
    Talweg__V1__AltRef alt_ref;
} column_kind;

// Each list is in order of preference.
static const column_kind HEIGHTS[] = {
    {{"altamsl", "altamslm", "altitudeamslm", "altmsl", "altitudeabovesealevelmeters", "ele"},
     1,
     AMSL},
    {{"altamslft", "altitudeabovesealevelfeet"}, TW_FOOT_M, AMSL},
    {{"altagl", "altaglm"}, 1, AGL},
    {{"altm", "altitudem", "alt", "altitude"}, 1, UNSAID},
    {{"altft", "altitudeft", "altitudefeet"}, TW_FOOT_M, UNSAID},
    {{NULL}, 0, UNSAID}};
static const column_kind TIMES[] = {
    {{"timemillisecond", "timems"}, 1e-3, UNSAID},
    {{"timeus"}, 1e-6, UNSAID},
    {{"time", "timestamp", "datetimeutc", "datetime", "ts", "times", "t"}, 1, UNSAID},
    {{NULL}, 0, UNSAID}};

typedef struct {
    size_t index;
    const column_kind *kind;
} column;

static column find_column(const tw_csv_table *table, const column_kind *kinds) {
    while (kinds->unit && tw_csv_column(&table->header, kinds->names) == TW_CSV_MAX_COLUMNS) {
        kinds++;
    }
    return (column){tw_csv_column(&table->header, kinds->names), kinds};
}

static bool read_row(const tw_track_reader *reader, const tw_csv_table *table, column time,
                     column height, Talweg__V1__AltRef alt_ref) {
    tw_point point = {0};
    tw_error *error = reader->error;
    if (!tw_csv_row_check(table, error) || !tw_csv_number(table, table->lat, &point.lat, error) ||
        !tw_csv_number(table, table->lon, &point.lon, error) ||
        !tw_csv_number(table, height.index, &point.alt_m, error)) {
        return false;
    }
    if (!tw_track_time_read(tw_csv_text(table, time.index), &point.t_s)) {
        if (!tw_csv_number(table, time.index, &point.t_s, error)) {
            return tw_invalid(error, NULL,
                              "the time \"%s\" is neither a number nor like 2030-06-01T12:00:00Z",
                              tw_csv_text(table, time.index));
        }
        point.t_s *= time.kind->unit;
    }
    point.alt_m *= height.kind->unit;
    return tw_track_add(reader, point, alt_ref);
}

bool tw_csv_track_read(const tw_track_reader *reader, char *text) {
    tw_csv_table table;
    if (!tw_csv_table_open(text, &table)) {
        return tw_unrecognised(reader->error, "the file is not GPX, not a MAVLink telemetry log, "
                                              "and not a table with the columns lat and lon");
    }
    column time = find_column(&table, TIMES), height = find_column(&table, HEIGHTS);
    if (!time.kind->unit || !height.kind->unit) {
        return tw_invalid(reader->error, NULL, "line %zu: the header has no column for the %s",
                          table.line,
                          time.kind->unit ? "height, such as alt_amsl" : "time, such as t_s");
    }
    // Talweg's own export is AMSL, and may hold several vehicles.
    size_t vehicle = tw_csv_column(&table.header, (const char *[]){"vehicleid", NULL});
    bool is_ours = vehicle < TW_CSV_MAX_COLUMNS && !height.kind->alt_ref;
    const char *wanted = reader->options->vehicle_id;
    while (tw_csv_table_next(&table)) {
        if (vehicle < TW_CSV_MAX_COLUMNS && *wanted &&
            strcmp(tw_csv_text(&table, vehicle), wanted) != 0) {
            continue;
        }
        if (!read_row(reader, &table, time, height, is_ours ? AMSL : height.kind->alt_ref)) {
            return tw_fail_at(reader->error, "line %zu", table.line);
        }
    }
    return true;
}
