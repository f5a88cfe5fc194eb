// ArduPilot's fences: MAVLink fence items in a WPL file, and the older .fen list of points.
#include <ctype.h>
#include <string.h>

#include "api/formats/missions/items.h"
#include "api/formats/zones/readers.h"

// MAV_CMD
enum {
    RETURN_POINT = TW_MAV_FIRST_FENCE,
    INCLUSION_VERTEX,
    EXCLUSION_VERTEX,
    INCLUSION_CIRCLE,
    EXCLUSION_CIRCLE
};

static bool place_of(tw_import *import, const tw_mav_item *item, tw_geo *place) {
    *place = (tw_geo){item->parameters[TW_MAV_LAT], item->parameters[TW_MAV_LON]};
    return tw_place_check(*place, import->error);
}

// Each vertex gives the number of vertices in its polygon. Moves `*index` to the last.
static bool read_polygon(tw_import *import, const tw_mav_mission *list, size_t *index) {
    const tw_mav_item *first = &list->items[*index];
    double stated = first->parameters[0];
    tw_point_list outline = {0};
    size_t count = 0;
    for (const tw_mav_item *item = first;
         (double)count < stated && item < list->items + list->count &&
         item->command == first->command && item->parameters[0] == stated;
         item++, count++) {
        tw_geo place;
        if (!place_of(import, item, &place) || !tw_import_point(import, &outline, place)) {
            return false;
        }
    }
    if (count < 3 || (double)count != stated) {
        return tw_invalid(import->error, NULL,
                          "a polygon needs 3 vertices or more; this one states %g and has %zu",
                          stated, count);
    }
    *index += count - 1;
    return tw_import_polygon(import, &(tw_paths){&outline, 1, 1});
}

static bool read_item(tw_import *import, const tw_mav_mission *list, size_t *index) {
    const tw_mav_item *item = &list->items[*index];
    tw_geo centre;
    import->traits.keep_in = item->command == INCLUSION_VERTEX || item->command == INCLUSION_CIRCLE;
    switch (item->command) {
    case INCLUSION_VERTEX:
    case EXCLUSION_VERTEX:
        return read_polygon(import, list, index);
    case INCLUSION_CIRCLE:
    case EXCLUSION_CIRCLE:
        return place_of(import, item, &centre) &&
               tw_import_circle(import, centre, item->parameters[0]);
    case RETURN_POINT:
    case TW_MAV_RALLY_POINT:
        tw_import_shapeless(import, "a return or rally point");
        return true;
    default:
        return tw_invalid(import->error, NULL,
                          "command %d is no part of a fence; send a mission as a mission",
                          item->command);
    }
}

bool tw_is_wpl(const char *text) {
    return tw_text_take(&text, "QGC") && tw_text_take(&text, "WPL");
}

bool tw_wpl_fence_read(tw_import *import, char *text) {
    tw_mav_mission list = {0};
    import->strict = true;
    if (!tw_wpl_read(text, import->scratch, &list, import->error)) {
        return false;
    }
    for (size_t i = 0; i < list.count; i++) {
        tw_import_begin(import, "line %zu", list.items[i].place);
        if (!read_item(import, &list, &i)) {
            return tw_fail_at(import->error, "%s", import->place);
        }
    }
    tw_import_warn_of_fences(import);
    return true;
}

static bool take_pair(const char **at, tw_geo *place) {
    return tw_text_take_number(at, &place->lat) && isblank((unsigned char)**at) &&
           tw_text_take_number(at, &place->lon);
}

bool tw_is_fence_points(const char *text) {
    while (tw_text_take(&text, "#")) {
        text += strcspn(text, "\r\n");
    }
    tw_geo unused;
    return take_pair(&text, &unused);
}

bool tw_fence_points_read(tw_import *import, char *text) {
    tw_point_list points = {0};
    size_t number = 1;
    import->strict = true;
    for (const char *line; (line = tw_text_next_line(&text)); number++) {
        tw_geo place;
        if (*line == '\0' || *line == '#') {
            continue;
        }
        if (!((take_pair(&line, &place) && tw_text_is_blank(line)) ||
              tw_invalid(import->error, NULL, "a fence point is a latitude and a longitude")) ||
            !tw_place_check(place, import->error) ||
            !(TW_PUSH(import->scratch, &points, place) || tw_no_memory(import->error))) {
            return tw_fail_at(import->error, "line %zu", number);
        }
    }
    // This tells it from a drawn polygon, which does not say whether to stay in or out.
    if (points.count < 5 || !tw_same_place(points.items[1], points.items[points.count - 1])) {
        return tw_invalid(import->error, NULL,
                          "a .fen file lists a return point, and then an outline of 3 points or "
                          "more that ends on its first");
    }
    tw_import_begin(import, "the fence");
    import->traits.keep_in = true;
    return tw_import_polygon(
        import, &(tw_paths){&(tw_point_list){points.items + 1, points.count - 1, 0}, 1, 1});
}
