// QGC WPL 110: a header, then one item a line. The first is home.
#include <ctype.h>

#include "api/formats/file.h"
#include "api/formats/missions/items.h"

enum {
    SEQUENCE,
    CURRENT,
    FRAME,
    COMMAND,
    FIRST_PARAMETER,
    AUTOCONTINUE = FIRST_PARAMETER + TW_MAV_PARAMETERS,
    COLUMNS
};

static bool read_columns(const char *line, double columns[COLUMNS], tw_error *error) {
    bool read = true;
    for (size_t i = 0; read && i < COLUMNS; i++) {
        columns[i] = NAN;
        read = (tw_text_take_number(&line, &columns[i]) || tw_text_take(&line, "nan")) &&
               !isgraph((unsigned char)*line);
    }
    return (read && tw_text_is_blank(line)) ||
           tw_invalid(error, NULL,
                      "an item is %d numbers with decimal points, separated by tabs or spaces",
                      COLUMNS);
}

static bool read_item(const char *line, size_t number, tw_arena *arena, tw_mav_mission *mission,
                      tw_error *error) {
    double columns[COLUMNS];
    if (!read_columns(line, columns, error)) {
        return false;
    }
    tw_mav_item item = {.jump_id = columns[SEQUENCE], .place = number};
    for (size_t i = 0; i < TW_MAV_PARAMETERS; i++) {
        item.parameters[i] = columns[FIRST_PARAMETER + i];
    }
    // Files written for PX4 have no home, and begin with a take-off or with a relative altitude.
    if (mission->count > 0 || columns[SEQUENCE] != 0 || columns[FRAME] != TW_MAV_FRAME_AMSL ||
        (columns[COMMAND] != TW_MAV_WAYPOINT && columns[COMMAND] != 0)) {
        return tw_mav_add(mission, columns[COMMAND], columns[FRAME], item, arena, error);
    }
    if (item.parameters[TW_MAV_LAT] == 0 && item.parameters[TW_MAV_LON] == 0) {
        return true;
    }
    mission->home = (tw_geo){item.parameters[TW_MAV_LAT], item.parameters[TW_MAV_LON]};
    mission->home_alt_m = item.parameters[TW_MAV_ALT];
    return tw_place_check(mission->home, error);
}

static bool read_header(const char *line, tw_error *error) {
    if (!tw_text_take(&line, "QGC") || !tw_text_take(&line, "WPL")) {
        return tw_unrecognised(error, "the file is neither a .plan nor headed QGC WPL 110");
    }
    return tw_text_is(line, "110") ||
           tw_invalid(error, NULL, "only version 110 of WPL is known, not%s", line);
}

bool tw_wpl_read(char *text, tw_arena *arena, tw_mav_mission *mission, tw_error *error) {
    mission->place_name = "line";
    bool has_header = false;
    size_t number = 1;
    for (const char *line; (line = tw_text_next_line(&text)); number++) {
        if (*line == '\0' || *line == '#') {
            continue;
        }
        if (!(has_header ? read_item(line, number, arena, mission, error)
                         : read_header(line, error))) {
            return tw_fail_at(error, "line %zu", number);
        }
        has_header = true;
    }
    return has_header || read_header("", error);
}
