#include "api/formats/rally_file.h"

#include <ctype.h>

#include "api/formats/json.h"
#include "api/formats/missions/items.h"
#include "api/formats/zones/readers.h"

static bool add_point(tw_rally_point point, tw_arena *arena, tw_rally_points *points,
                      tw_error *error) {
    return tw_place_check(point.place, error) &&
           (points->count < TW_MAX_MISSION_ITEMS ||
            tw_too_large(error, "a file holds at most %d rally points", TW_MAX_MISSION_ITEMS)) &&
           (TW_PUSH(arena, points, point) || tw_no_memory(error));
}

static bool add_item(const tw_mav_item *item, tw_arena *arena, tw_rally_points *points,
                     tw_error *error) {
    tw_rally_point point = {{item->parameters[TW_MAV_LAT], item->parameters[TW_MAV_LON]},
                            item->parameters[TW_MAV_ALT],
                            TW_RALLY_ABOVE_HOME};
    if (item->frame == TW_MAV_FRAME_AMSL || item->frame == TW_MAV_FRAME_AMSL_INT) {
        point.alt_ref = TW_RALLY_AMSL;
    } else if (item->frame == TW_MAV_FRAME_TERRAIN || item->frame == TW_MAV_FRAME_TERRAIN_INT) {
        point.alt_ref = TW_RALLY_AGL;
    } else if (item->frame != TW_MAV_FRAME_HOME && item->frame != TW_MAV_FRAME_HOME_INT) {
        return tw_invalid(error, NULL, "frame %d gives no position on Earth", item->frame);
    }
    return add_point(point, arena, points, error);
}

static bool read_wpl(char *text, tw_arena *arena, tw_rally_points *points, tw_error *error) {
    tw_mav_mission list = {0};
    if (!tw_wpl_read(text, arena, &list, error)) {
        return false;
    }
    for (size_t i = 0; i < list.count; i++) {
        if (list.items[i].command == TW_MAV_RALLY_POINT &&
            !add_item(&list.items[i], arena, points, error)) {
            return tw_fail_at(error, "line %zu", list.items[i].place);
        }
    }
    return true;
}

static bool take_cell(const char **line, double *value) {
    return tw_text_take_number(line, value) && !isgraph((unsigned char)**line);
}

// Each line is "RALLY", a latitude, a longitude, an altitude, and figures that are not needed here.
static bool read_ral(char *text, tw_arena *arena, tw_rally_points *points, tw_error *error) {
    size_t number = 1;
    for (const char *line; (line = tw_text_next_line(&text)); number++) {
        tw_rally_point point = {.alt_ref = TW_RALLY_ABOVE_HOME};
        if (*line == '\0' || *line == '#') {
            continue;
        }
        if (!((tw_text_take(&line, "RALLY") && take_cell(&line, &point.place.lat) &&
               take_cell(&line, &point.place.lon) && take_cell(&line, &point.alt_m)) ||
              tw_invalid(error, NULL,
                         "a rally point is RALLY, a latitude, a longitude and an altitude")) ||
            !add_point(point, arena, points, error)) {
            return tw_fail_at(error, "line %zu", number);
        }
    }
    return true;
}

static bool read_plan(const tw_text *text, tw_arena *arena, tw_rally_points *points,
                      tw_error *error) {
    json_t *root = tw_json_parse(text->chars, text->size, error);
    const json_t *list = tw_member(tw_member(root, "rallyPoints"), "points");
    bool read = root;
    for (size_t i = 0; read && i < json_array_size(list); i++) {
        const json_t *entry = json_array_get(list, i);
        tw_rally_point point = {.alt_m = tw_number_of(json_array_get(entry, 2)),
                                .alt_ref = TW_RALLY_ABOVE_HOME};
        read =
            (tw_lat_lon_of(entry, &point.place, error) && add_point(point, arena, points, error)) ||
            tw_fail_within(error, "rallyPoints.points[%zu]", i);
    }
    json_decref(root);
    return read;
}

bool tw_rally_file_read(const tw_file *file, tw_arena *arena, tw_rally_points *points,
                        tw_error *error) {
    tw_text text;
    *points = (tw_rally_points){0};
    return tw_text_decode(file->data, file->size, arena, &text, error) &&
           (tw_text_is_json(&text)  ? read_plan(&text, arena, points, error)
            : tw_is_wpl(text.chars) ? read_wpl(text.chars, arena, points, error)
                                    : read_ral(text.chars, arena, points, error)) &&
           (points->count > 0 || tw_invalid(error, NULL, "the file has no rally points"));
}
