// The mission of a QGroundControl .plan.
#include "api/formats/missions/items.h"

typedef struct {
    tw_mav_mission *mission;
    tw_arena *arena;
    tw_error *error;
    size_t index; // in the plan's own list
} reader;

static bool read_simple_item(reader *state, const json_t *object) {
    const json_t *parameters = tw_member(object, "params");
    // Older files give the position apart from the first four parameters.
    const json_t *position = tw_member(object, "coordinate");
    size_t listed = json_array_size(parameters);
    if (listed + json_array_size(position) != TW_MAV_PARAMETERS) {
        return tw_invalid(state->error, "params", "must list %d values", TW_MAV_PARAMETERS);
    }
    tw_mav_item item = {.jump_id = tw_number_of(tw_member(object, "doJumpId")),
                        .place = state->index + 1};
    for (size_t i = 0; i < TW_MAV_PARAMETERS; i++) {
        const json_t *value =
            i < listed ? json_array_get(parameters, i) : json_array_get(position, i - listed);
        item.parameters[i] = tw_number_of(value);
        if (isnan(item.parameters[i]) && !json_is_null(value)) {
            return tw_invalid(state->error, "params", "must each be a number or null");
        }
    }
    return tw_mav_add(state->mission, tw_number_of(tw_member(object, "command")),
                      tw_number_of(tw_member(object, "frame")), item, state->arena, state->error);
}

static bool read_survey(reader *state, const json_t *survey) {
    const json_t *items = tw_member(survey, "Items");
    for (size_t i = 0; i < json_array_size(items); i++) {
        if (!read_simple_item(state, json_array_get(items, i))) {
            return tw_fail_within(state->error, "Items[%zu]", i);
        }
    }
    return json_array_size(items) > 0 ||
           tw_invalid(state->error, "Items",
                      "the survey lacks its waypoints: open and save it in QGroundControl");
}

static bool add_pattern_point(reader *state, const json_t *pattern, const char *name, int command) {
    const json_t *position = tw_member(pattern, name);
    tw_mav_item item = {.jump_id = NAN, .place = state->index + 1};
    for (size_t i = TW_MAV_LAT; i < TW_MAV_PARAMETERS; i++) {
        item.parameters[i] = tw_number_of(json_array_get(position, i - TW_MAV_LAT));
    }
    item.parameters[1] =
        command == TW_MAV_LOITER_TO_ALTITUDE ? tw_number_of(tw_member(pattern, "loiterRadius")) : 0;
    const json_t *relative = tw_member(pattern, "altitudesAreRelative");
    if (!json_is_boolean(relative) || json_array_size(position) < 3) {
        return tw_invalid(state->error, NULL, "a landing pattern needs %s and altitudesAreRelative",
                          name);
    }
    return tw_mav_add(state->mission, command,
                      json_is_true(relative) ? TW_MAV_FRAME_HOME : TW_MAV_FRAME_AMSL, item,
                      state->arena, state->error);
}

static bool read_item(reader *state, const json_t *item) {
    if (!tw_text_is(tw_member_text(item, "type"), "ComplexItem")) {
        return read_simple_item(state, item);
    }
    const json_t *survey = tw_member(item, "TransectStyleComplexItem");
    if (survey) {
        return read_survey(state, survey) ||
               tw_fail_within(state->error, "TransectStyleComplexItem");
    }
    if (!tw_member(item, "landCoordinate")) {
        return tw_invalid(state->error, "complexItemType",
                          "a \"%s\" does not list its waypoints, so its path is unknown",
                          tw_member_text(item, "complexItemType"));
    }
    const char *approach =
        tw_member(item, "loiterCoordinate") ? "loiterCoordinate" : "landingApproachCoordinate";
    bool loiters = !json_is_false(tw_member(item, "useLoiterToAlt"));
    return add_pattern_point(state, item, approach,
                             loiters ? TW_MAV_LOITER_TO_ALTITUDE : TW_MAV_WAYPOINT) &&
           add_pattern_point(state, item, "landCoordinate", TW_MAV_LAND);
}

// Any other vehicle keeps an unspecified type.
static void read_vehicle(const json_t *plan, tw_mav_mission *mission) {
    static const double ROTORCRAFT[] = {TW_MAV_QUADROTOR, 3, 4, 13, 14, 15, 29, 35, 43};
    double type = tw_number_of(tw_member(plan, "vehicleType"));
    const char *speed = "cruiseSpeed";
    if (type == TW_MAV_FIXED_WING) {
        mission->vehicle_type = TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_FIXED_WING;
    }
    if (type >= TW_MAV_FIRST_VTOL && type <= TW_MAV_LAST_VTOL) {
        mission->vehicle_type = TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_VTOL;
    }
    for (size_t i = 0; i < sizeof ROTORCRAFT / sizeof *ROTORCRAFT; i++) {
        if (type == ROTORCRAFT[i]) {
            mission->vehicle_type = TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_MULTIROTOR;
            speed = "hoverSpeed";
        }
    }
    mission->speed_mps = tw_number_of(tw_member(plan, speed));
    double firmware = tw_number_of(tw_member(plan, "firmwareType"));
    if (mission->vehicle_type && (firmware == TW_MAV_ARDUPILOT || firmware == TW_MAV_PX4)) {
        mission->autopilot = firmware == TW_MAV_PX4 ? TALWEG__V1__AUTOPILOT__AUTOPILOT_PX4
                                                    : TALWEG__V1__AUTOPILOT__AUTOPILOT_ARDUPILOT;
    }
}

bool tw_qgc_mission_read(const json_t *root, tw_arena *arena, tw_mav_mission *mission,
                         tw_error *error) {
    const json_t *plan = tw_member(root, "mission"), *items = tw_member(plan, "items");
    const json_t *home = tw_member(plan, "plannedHomePosition");
    mission->place_name = "item";
    mission->home_alt_m = tw_number_of(json_array_get(home, 2));
    if (home && !tw_lat_lon_of(home, &mission->home, error)) {
        return tw_fail_within(error, "mission.plannedHomePosition");
    }
    read_vehicle(plan, mission);
    reader state = {mission, arena, error, 0};
    for (; state.index < json_array_size(items); state.index++) {
        if (!read_item(&state, json_array_get(items, state.index))) {
            return tw_fail_within(error, "mission.items[%zu]", state.index);
        }
    }
    return true;
}
