// A Litchi mission as CSV. It has waypoints alone: no home, no path mode and no finish action.
#include <stdio.h>

#include "api/formats/csv.h"
#include "api/formats/file.h"
#include "api/formats/missions/items.h"

enum {
    ACTIONS = 15,
    ACTION_STAY = 0, // for so many milliseconds
    MODE_ABOVE_GROUND = 1,
};
static const double LEAST_CURVE_M = 0.3; // Litchi writes 0.2 for none

#define COLUMN(table, ...) tw_csv_column(&(table)->header, (const char *[]){__VA_ARGS__, NULL})

static bool read_stay_s(const tw_csv_table *table, double *stay_s, tw_error *error) {
    *stay_s = 0;
    for (int i = 1; i <= ACTIONS; i++) {
        char type_name[32], value_name[32];
        snprintf(type_name, sizeof type_name, "actiontype%d", i);
        snprintf(value_name, sizeof value_name, "actionparam%d", i);
        double type, value;
        if (!tw_csv_number(table, COLUMN(table, type_name), &type, error) ||
            !tw_csv_number(table, COLUMN(table, value_name), &value, error)) {
            return false;
        }
        *stay_s += type == ACTION_STAY && value > 0 ? value / 1000 : 0;
    }
    return true;
}

static bool read_waypoint(const tw_csv_table *table, tw_arena *arena, tw_mav_mission *mission,
                          tw_warnings *warnings, tw_error *error) {
    tw_mav_item item = {.jump_id = NAN, .place = table->line};
    double *values = item.parameters, mode, speed_mps, curve;
    if (!tw_csv_row_check(table, error) ||
        !tw_csv_number(table, table->lat, &values[TW_MAV_LAT], error) ||
        !tw_csv_number(table, table->lon, &values[TW_MAV_LON], error) ||
        !tw_csv_number(table, COLUMN(table, "altitudem", "altitudeft"), &values[TW_MAV_ALT],
                       error) ||
        !tw_csv_number(table, COLUMN(table, "altitudemode"), &mode, error) ||
        !tw_csv_number(table, COLUMN(table, "speedms"), &speed_mps, error) ||
        !tw_csv_number(table, COLUMN(table, "curvesizem", "curvesizeft"), &curve, error) ||
        !read_stay_s(table, &values[0], error) ||
        !tw_place_check((tw_geo){values[TW_MAV_LAT], values[TW_MAV_LON]}, error)) {
        return false;
    }
    double unit_m = COLUMN(table, "altitudem") < TW_CSV_MAX_COLUMNS ? 1 : TW_FOOT_M;
    values[TW_MAV_ALT] *= unit_m;
    if (curve * unit_m > LEAST_CURVE_M) {
        tw_warn(warnings, "curved turns are taken as corners");
    }
    int frame = mode == MODE_ABOVE_GROUND ? TW_MAV_FRAME_TERRAIN : TW_MAV_FRAME_HOME;
    if (mission->count == 0) {
        mission->home = (tw_geo){values[TW_MAV_LAT], values[TW_MAV_LON]};
        tw_mav_item take_off = item;
        take_off.parameters[0] = 0;
        if (!tw_mav_add(mission, TW_MAV_TAKE_OFF, frame, take_off, arena, error)) {
            return false;
        }
    }
    mission->speed_mps =
        mission->speed_mps > 0 || !(speed_mps > 0) ? mission->speed_mps : speed_mps;
    return tw_mav_add(mission, TW_MAV_WAYPOINT, frame, item, arena, error);
}

static bool is_litchi_header(const void *context, const tw_csv_row *header) {
    (void)context;
    return tw_csv_column(header, (const char *[]){"latitude", NULL}) < TW_CSV_MAX_COLUMNS;
}

bool tw_is_litchi(const char *text) {
    size_t line;
    char separator;
    return tw_csv_find_header(text, is_litchi_header, NULL, &line, &separator);
}

bool tw_litchi_read(char *text, tw_arena *arena, tw_mav_mission *mission, tw_warnings *warnings,
                    tw_error *error) {
    tw_csv_table table;
    if (!tw_csv_table_open(text, &table) ||
        COLUMN(&table, "altitudem", "altitudeft") == TW_CSV_MAX_COLUMNS) {
        return tw_unrecognised(error, "a Litchi file has the columns latitude, longitude, and "
                                      "altitude(m) or altitude(ft)");
    }
    mission->place_name = "line";
    mission->vehicle_type = TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_MULTIROTOR;
    tw_warn(warnings, "a Litchi file does not say where the aircraft takes off, or what it does at "
                      "the end: it is taken to rise under its first waypoint and stay at its last");
    while (tw_csv_table_next(&table)) {
        if (!read_waypoint(&table, arena, mission, warnings, error)) {
            return tw_fail_at(error, "line %zu", table.line);
        }
    }
    return true;
}
