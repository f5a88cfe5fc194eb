// A GPX route or track as a list of waypoints. GPX has no home, no take-off and no landing.
#include "api/formats/missions/items.h"
#include "api/formats/zones/readers.h"

static bool read_point(const tw_element *point, double agl_m, tw_arena *arena,
                       tw_mav_mission *mission, tw_error *error) {
    tw_geo place;
    const char *elevation = tw_xml_text(point, "ele");
    tw_mav_item item = {.jump_id = NAN, .place = point->line, .parameters[TW_MAV_ALT] = agl_m};
    if (!tw_gpx_place(point, &place, error)) {
        return false;
    }
    if (isnan(agl_m) && !(tw_text_take_number(&elevation, &item.parameters[TW_MAV_ALT]) &&
                          tw_text_is_blank(elevation))) {
        return tw_invalid(error, "route_agl_m",
                          "is required, since the point has no number as its ele");
    }
    item.parameters[TW_MAV_LAT] = place.lat;
    item.parameters[TW_MAV_LON] = place.lon;
    return tw_mav_add(mission, TW_MAV_WAYPOINT,
                      isnan(agl_m) ? TW_MAV_FRAME_AMSL : TW_MAV_FRAME_TERRAIN, item, arena, error);
}

// Those at any depth, as in a track's segments.
static bool read_points(const tw_element *parent, const char *name, double agl_m, tw_arena *arena,
                        tw_mav_mission *mission, tw_error *error) {
    bool read = true;
    for (const tw_element *child = parent->first_child; read && child; child = child->next) {
        read = tw_text_is(child->name, name)
                   ? read_point(child, agl_m, arena, mission, error) ||
                         tw_fail_at(error, "line %zu", child->line)
                   : read_points(child, name, agl_m, arena, mission, error);
    }
    return read;
}

bool tw_gpx_mission_read(const tw_text *text, double agl_m, tw_arena *arena,
                         tw_mav_mission *mission, tw_warnings *warnings, tw_error *error) {
    const tw_element *root;
    if (!tw_xml_parse(text, arena, &root, error)) {
        return false;
    }
    if (!tw_text_is(root->name, "gpx")) {
        return tw_unrecognised(error, "the file is XML, but not GPX");
    }
    const tw_element *route = tw_xml_child(root, "rte");
    const tw_element *path = route ? route : tw_xml_child(root, "trk");
    if (!path) {
        return tw_invalid(error, NULL, "the file has no route and no track");
    }
    for (const tw_element *other = path->next; other; other = other->next) {
        if (tw_text_is(other->name, path->name)) {
            return tw_invalid(error, NULL, "line %zu: a mission is one %s, and this is a second",
                              other->line, route ? "route" : "track");
        }
    }
    if (isnan(agl_m)) {
        tw_warn(warnings,
                "each point is flown at its ele, above sea level; if that is the ground's, "
                "route_agl_m gives a height above it");
    }
    mission->place_name = "line";
    return read_points(path, route ? "rtept" : "trkpt", agl_m, arena, mission, error);
}
