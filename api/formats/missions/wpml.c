// A DJI WPML mission, by DJI's Cloud API reference. Its archive holds template.kml, which an editor
// works on, and waylines.wpml, which the aircraft flies. The second is read wherever it exists.
#include "api/formats/archive.h"
#include "api/formats/missions/items.h"
#include "api/formats/zones/xml.h"
#include "service/engine/geoid.h"

typedef struct {
    tw_mav_mission *mission;
    const tw_element *config;
    bool is_template;
    tw_mav_item first, last; // waypoints; their `place` is 0 until there is one
    tw_arena *arena;
    tw_warnings *warnings;
    tw_error *error;
} reader;

// NaN if the element is absent.
static bool read_number(const tw_element *parent, const char *name, double *number,
                        tw_error *error) {
    const char *text = tw_xml_text(parent, name), *rest = text;
    *number = NAN;
    return tw_text_is_blank(text) ||
           (tw_text_take_number(&rest, number) && tw_text_is_blank(rest)) ||
           tw_invalid(error, NULL, "%s is not a number", name);
}

// Two or three numbers with commas between them. The third is NaN if absent.
static bool read_tuple(const char *text, double values[3]) {
    values[2] = NAN;
    return tw_text_take_number(&text, &values[0]) && tw_text_take(&text, ",") &&
           tw_text_take_number(&text, &values[1]) &&
           (!tw_text_take(&text, ",") || tw_text_take_number(&text, &values[2])) &&
           tw_text_is_blank(text);
}

static bool lower_to_geoid(tw_geo place, double *alt_m, tw_error *error) {
    double geoid_m = 0;
    bool known = tw_geoid_height_m(place, &geoid_m, error);
    *alt_m -= geoid_m;
    return known;
}

// Unlike a waypoint, the reference point has its latitude first. Its height is ellipsoidal.
static bool read_home(reader *state, const tw_element *config) {
    const tw_element *point = tw_xml_child(config, "takeOffRefPoint");
    const char *text = tw_xml_text(config, "takeOffRefPoint");
    double values[3];
    if (tw_text_is_blank(text)) {
        return true;
    }
    if (!read_tuple(text, values)) {
        return tw_invalid(state->error, NULL,
                          "line %zu: takeOffRefPoint is latitude,longitude,height", point->line);
    }
    state->mission->home = (tw_geo){values[0], values[1]};
    state->mission->home_alt_m = values[2];
    return (tw_place_check(state->mission->home, state->error) &&
            lower_to_geoid(state->mission->home, &state->mission->home_alt_m, state->error)) ||
           tw_fail_at(state->error, "line %zu: takeOffRefPoint", point->line);
}

static bool read_height(const reader *state, const tw_element *mark, tw_geo place,
                        tw_mav_item *item) {
    const tw_element *folder = mark->parent;
    const char *mode =
        state->is_template
            ? tw_xml_text(tw_xml_child(folder, "waylineCoordinateSysParam"), "heightMode")
            : tw_xml_text(folder, "executeHeightMode");
    bool is_global = state->is_template && tw_text_is(tw_xml_text(mark, "useGlobalHeight"), "1");
    const char *name = is_global ? "globalHeight" : state->is_template ? "height" : "executeHeight";
    double *alt_m = &item->parameters[TW_MAV_ALT];
    if (!read_number(is_global ? folder : mark, name, alt_m, state->error)) {
        return false;
    }
    if (isnan(*alt_m)) {
        return tw_invalid(state->error, NULL, "the waypoint has no %s", name);
    }
    if (tw_text_is(mode, "relativeToStartPoint")) {
        item->frame = TW_MAV_FRAME_HOME;
    } else if (tw_text_is(mode, "aboveGroundLevel") || tw_text_is(mode, "realTimeFollowSurface")) {
        item->frame = TW_MAV_FRAME_TERRAIN;
    } else if (tw_text_is(mode, "WGS84")) {
        return lower_to_geoid(place, alt_m, state->error);
    } else if (!tw_text_is(mode, "EGM96")) {
        return tw_invalid(state->error, NULL,
                          "the height mode \"%s\" is none of WGS84, EGM96, relativeToStartPoint, "
                          "aboveGroundLevel and realTimeFollowSurface",
                          mode);
    }
    return true;
}

static bool read_hover_s(const tw_element *element, double *total_s, tw_error *error) {
    double hover_s;
    if (!read_number(element, "hoverTime", &hover_s, error)) {
        return false;
    }
    *total_s += hover_s > 0 ? hover_s : 0;
    for (const tw_element *child = element->first_child; child; child = child->next) {
        if (!read_hover_s(child, total_s, error)) {
            return false;
        }
    }
    return true;
}

// The item raised to a height above home, if that is known to be higher.
static tw_mav_item at_least(const reader *state, tw_mav_item item, double above_home_m) {
    double *alt_m = &item.parameters[TW_MAV_ALT];
    double least_m = item.frame == TW_MAV_FRAME_HOME   ? above_home_m
                     : item.frame == TW_MAV_FRAME_AMSL ? state->mission->home_alt_m + above_home_m
                                                       : NAN;
    *alt_m = least_m > *alt_m ? least_m : *alt_m;
    item.parameters[0] = 0;
    return item;
}

static bool add(reader *state, int command, tw_mav_item item) {
    return tw_mav_add(state->mission, command, item.frame, item, state->arena, state->error);
}

static bool add_take_off(reader *state, tw_mav_item first) {
    tw_mav_mission *mission = state->mission;
    double safe_m;
    if (!read_number(state->config, "takeOffSecurityHeight", &safe_m, state->error)) {
        return false;
    }
    if (isnan(mission->home.lat)) {
        mission->home = (tw_geo){first.parameters[TW_MAV_LAT], first.parameters[TW_MAV_LON]};
        tw_warn(state->warnings,
                "the file has no takeOffRefPoint, so the aircraft is taken to rise "
                "under its first waypoint");
    }
    tw_mav_item over_first = at_least(state, first, safe_m), top = over_first;
    top.parameters[TW_MAV_LAT] = mission->home.lat;
    top.parameters[TW_MAV_LON] = mission->home.lon;
    if (tw_text_is(tw_xml_text(state->config, "flyToWaylineMode"), "pointToPoint") && safe_m > 0) {
        top.frame = TW_MAV_FRAME_HOME;
        top.parameters[TW_MAV_ALT] = safe_m;
        return add(state, TW_MAV_TAKE_OFF, top);
    }
    return add(state, TW_MAV_TAKE_OFF, top) && add(state, TW_MAV_WAYPOINT, over_first);
}

static bool read_waypoint(reader *state, const tw_element *mark) {
    double values[3], speed_mps;
    if (!read_tuple(tw_xml_text(tw_xml_child(mark, "Point"), "coordinates"), values)) {
        return tw_invalid(state->error, NULL,
                          "a waypoint needs a Point with longitude,latitude; a mapping template "
                          "must be opened and saved in DJI's app first");
    }
    tw_geo place = {values[1], values[0]};
    tw_mav_item item = {
        .parameters = {[TW_MAV_LAT] = place.lat, place.lon}, .jump_id = NAN, .place = mark->line};
    if (!tw_place_check(place, state->error) || !read_height(state, mark, place, &item) ||
        !read_hover_s(mark, &item.parameters[0], state->error) ||
        !read_number(mark->parent, "autoFlightSpeed", &speed_mps, state->error) ||
        (!state->first.place && !add_take_off(state, item))) {
        return false;
    }
    const char *turn = tw_xml_text(tw_xml_child(mark, "waypointTurnParam"), "waypointTurnMode");
    turn = *turn ? turn : tw_xml_text(mark->parent, "globalWaypointTurnMode");
    if (*turn && !tw_text_is(turn, "toPointAndStopWithDiscontinuityCurvature")) {
        tw_warn(state->warnings, "curved turns are taken as corners");
    }
    if (!state->first.place) {
        state->first = item;
        state->mission->speed_mps = speed_mps;
    }
    state->last = item;
    return add(state, TW_MAV_WAYPOINT, item);
}

static bool add_finish(reader *state) {
    const char *action = tw_xml_text(state->config, "finishAction");
    double return_m;
    if (!read_number(state->config, "globalRTHHeight", &return_m, state->error)) {
        return false;
    }
    if (tw_text_is(action, "goHome")) {
        return add(state, TW_MAV_WAYPOINT, at_least(state, state->last, return_m)) &&
               add(state, TW_MAV_RETURN_TO_LAUNCH, state->last);
    }
    if (tw_text_is(action, "gotoFirstWaypoint")) {
        return add(state, TW_MAV_WAYPOINT, at_least(state, state->first, NAN));
    }
    if (tw_text_is(action, "autoLand")) {
        return add(state, TW_MAV_LAND, at_least(state, state->last, NAN));
    }
    return tw_text_is(action, "noAction") || !*action ||
           tw_invalid(state->error, NULL, "finishAction \"%s\" is not known", action);
}

static bool read_document(reader *state, const tw_element *document) {
    state->config = tw_xml_child(document, "missionConfig");
    if (!state->config) {
        return tw_unrecognised(state->error, "it has no missionConfig, so it is not a DJI mission");
    }
    for (const tw_element *folder = document->first_child; folder; folder = folder->next) {
        for (const tw_element *mark = folder->first_child; mark; mark = mark->next) {
            if (tw_text_is(mark->name, "Placemark") && !read_waypoint(state, mark)) {
                return tw_fail_at(state->error, "line %zu", mark->line);
            }
        }
    }
    return !state->first.place || add_finish(state);
}

static bool parse(const tw_file *member, tw_arena *arena, const tw_element **document,
                  tw_error *error) {
    tw_text text;
    const tw_element *root;
    if (!tw_text_decode(member->data, member->size, arena, &text, error) ||
        !tw_xml_parse(&text, arena, &root, error)) {
        return false;
    }
    *document = tw_xml_child(root, "Document");
    return true;
}

bool tw_wpml_read(const tw_file *file, tw_arena *arena, tw_mav_mission *mission,
                  tw_warnings *warnings, tw_error *error) {
    tw_files templates = {0}, waylines = {0};
    if (!tw_archive_read(file, (const char *[]){"template.kml", NULL}, arena, &templates, error) ||
        !tw_archive_read(file, (const char *[]){"waylines.wpml", NULL}, arena, &waylines, error)) {
        return false;
    }
    if (templates.count + waylines.count == 0 || templates.count > 1 || waylines.count > 1) {
        return tw_unrecognised(error, "a DJI mission's archive holds one waylines.wpml, one "
                                      "template.kml, or both");
    }
    mission->place_name = "line";
    mission->vehicle_type = TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_MULTIROTOR;
    reader state = {mission, .is_template = waylines.count == 0, .arena = arena,
                    .warnings = warnings, .error = error};
    const tw_element *document = NULL;
    if (templates.count && !(parse(templates.items, arena, &document, error) &&
                             read_home(&state, tw_xml_child(document, "missionConfig")) &&
                             (!state.is_template || read_document(&state, document)))) {
        return tw_fail_at(error, "template.kml");
    }
    return state.is_template ||
           (parse(waylines.items, arena, &document, error) && read_document(&state, document)) ||
           tw_fail_at(error, "waylines.wpml");
}
