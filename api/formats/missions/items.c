#include "api/formats/missions/items.h"

#include "api/formats/file.h"
#include "proto/message.h"
#include "service/engine/check_path.h"
#include "service/engine/validate.h"

enum {
    MOST_STOPS = TW_MAX_MISSION_VIA_POINTS + 2,
    MOST_STEPS = 4 * TW_MAX_MISSION_ITEMS
};
// A vehicle is taken to be above a place when it is this near.
static const double SAME_PLACE_M = 0.5;
static const double FASTEST_MPS = 400;
// For a loiter that leaves its radius to the autopilot. It is PX4's default; ArduPlane's is 60 m.
static const double DEFAULT_LOITER_RADIUS_M = 80;

typedef struct {
    const tw_mav_mission *mission;
    const tw_ground *ground;
    const tw_mav_item *item; // the one being followed
    tw_arena *arena;
    tw_warnings *warnings;
    tw_error *error;
    Talweg__V1__FlightRequest *flight;
    struct {
        Talweg__V1__Stop **items;
        size_t count, capacity;
    } stops;
    bool *jumped; // for each item
    size_t next;
    bool lacks_home; // the error is the whole mission's, and not one item's
} follower;

static bool is_code(double number) {
    return number >= 0 && number <= UINT16_MAX && number == floor(number);
}

bool tw_mav_add(tw_mav_mission *mission, double command, double frame, tw_mav_item item,
                tw_arena *arena, tw_error *error) {
    if (!is_code(command) || !is_code(frame)) {
        return tw_invalid(error, NULL, "an item needs whole numbers for its command and frame");
    }
    if (mission->count == TW_MAX_MISSION_ITEMS) {
        return tw_too_large(error, "a mission has at most %d items", TW_MAX_MISSION_ITEMS);
    }
    item.command = (int)command;
    item.frame = (int)frame;
    return TW_PUSH(arena, mission, item) || tw_no_memory(error);
}

static void warn(follower *state, const char *text) {
    tw_warn(state->warnings, "%s %zu: %s", state->mission->place_name, state->item->place, text);
}

static Talweg__V1__Stop *last_stop(const follower *state) {
    return state->stops.count ? state->stops.items[state->stops.count - 1] : NULL;
}

static bool add_stop(follower *state, tw_geo place, double alt_m, Talweg__V1__AltRef alt_ref) {
    Talweg__V1__Stop *last = last_stop(state);
    if (last && state->flight->land) {
        // The flight goes on after a landing.
        state->flight->land = false;
        last->touch_down = true;
    } else if (last && last->lat == place.lat && last->lon == place.lon && last->alt_m == alt_m &&
               last->alt_ref == alt_ref && last->loiter_radius_m == 0) {
        return true;
    }
    if (!tw_validate_altitude(true, alt_m, alt_ref, state->error)) {
        return false;
    }
    if (state->stops.count == MOST_STOPS) {
        return tw_too_large(state->error, "a mission has at most %d stops", MOST_STOPS);
    }
    Talweg__V1__Stop *stop = TW_MESSAGE(state->arena, stop);
    if (!stop || !TW_PUSH(state->arena, &state->stops, stop)) {
        return tw_no_memory(state->error);
    }
    TW_SET(stop, lat, place.lat);
    TW_SET(stop, lon, place.lon);
    TW_SET(stop, alt_m, alt_m);
    stop->alt_ref = alt_ref;
    return true;
}

static bool need_home(follower *state, const char *purpose) {
    state->lacks_home = isnan(state->mission->home.lat);
    return !state->lacks_home ||
           tw_invalid(state->error, NULL,
                      "the mission has no home position, which it needs %s: set home in the ground "
                      "station and save the file again",
                      purpose);
}

// An item without a position acts where the vehicle is.
static bool item_place(follower *state, tw_geo *place) {
    const Talweg__V1__Stop *last = last_stop(state);
    *place = (tw_geo){state->item->parameters[TW_MAV_LAT], state->item->parameters[TW_MAV_LON]};
    if ((place->lat == 0 && place->lon == 0) || (isnan(place->lat) && isnan(place->lon))) {
        if (!last && !need_home(state, "to start from")) {
            return false;
        }
        *place = last ? (tw_geo){last->lat, last->lon} : state->mission->home;
    }
    return tw_place_check(*place, state->error);
}

static bool add_stop_in_frame(follower *state, tw_geo place, double alt_m, int frame) {
    if (isnan(alt_m)) {
        return tw_invalid(state->error, NULL, "the item has no altitude");
    }
    switch (frame) {
    case TW_MAV_FRAME_AMSL:
    case TW_MAV_FRAME_AMSL_INT:
        return add_stop(state, place, alt_m, TALWEG__V1__ALT_REF__ALT_REF_AMSL);
    case TW_MAV_FRAME_HOME:
    case TW_MAV_FRAME_HOME_INT:
        if (isnan(state->mission->home_alt_m)) {
            return tw_invalid(state->error, "home_alt_m",
                              "its altitude is above home, and the file gives no home altitude");
        }
        tw_warn(state->warnings,
                "altitudes above home are measured from %.2f m AMSL; home_alt_m changes that",
                state->mission->home_alt_m);
        return add_stop(state, place, state->mission->home_alt_m + alt_m,
                        TALWEG__V1__ALT_REF__ALT_REF_AMSL);
    case TW_MAV_FRAME_TERRAIN:
    case TW_MAV_FRAME_TERRAIN_INT:
        tw_warn(state->warnings, "legs between waypoints above terrain are taken as straight, "
                                 "though the autopilot may follow the ground");
        return add_stop(state, place, alt_m, TALWEG__V1__ALT_REF__ALT_REF_AGL);
    default:
        return tw_invalid(state->error, NULL,
                          "frame %d is not AMSL (0), above home (3) or above terrain (10)", frame);
    }
}

// Adds a stop at the item's altitude.
static bool climb_to(follower *state, tw_geo place) {
    return add_stop_in_frame(state, place, state->item->parameters[TW_MAV_ALT], state->item->frame);
}

static bool fly_to_item(follower *state) {
    tw_geo place;
    return item_place(state, &place) && climb_to(state, place);
}

static bool is_fixed_wing(const follower *state) {
    return state->mission->vehicle_type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_FIXED_WING;
}

// A flight's start has no dwell, so a wait there becomes a stop of its own.
static bool stay(follower *state, double duration_s) {
    if (!(duration_s > 0)) {
        return true;
    }
    if (state->stops.count == 1) {
        Talweg__V1__Stop *again = tw_arena_copy(state->arena, last_stop(state), sizeof *again);
        if (!again || !TW_PUSH(state->arena, &state->stops, again)) {
            return tw_no_memory(state->error);
        }
    }
    last_stop(state)->dwell_s += duration_s;
    return last_stop(state)->dwell_s <= TW_MAX_DURATION_S ||
           tw_invalid(state->error, NULL, "a wait lasts at most a day");
}

// A fixed wing does not stop at a waypoint, and a multirotor turns where its settings say.
static bool pass_waypoint(follower *state) {
    const double *parameters = state->item->parameters;
    if (!fly_to_item(state)) {
        return false;
    }
    if (parameters[1] > 0) {
        last_stop(state)->acceptance_m = tw_min(parameters[1], TW_MAX_LOITER_RADIUS_M);
    }
    if (parameters[0] > 0 && is_fixed_wing(state)) {
        tw_warn(state->warnings, "times spent holding at waypoints are left out");
    }
    return is_fixed_wing(state) || stay(state, parameters[0]);
}

static bool delay(follower *state) {
    if (is_fixed_wing(state) || !last_stop(state) || state->flight->land ||
        !(state->item->parameters[0] > 0)) {
        warn(state, "the delay is left out");
        return true;
    }
    return stay(state, state->item->parameters[0]);
}

// A multirotor climbs from where it stands, whatever position the item gives.
static bool take_off(follower *state) {
    tw_geo place, home = state->mission->home;
    if (!item_place(state, &place)) {
        return false;
    }
    if (is_fixed_wing(state)) {
        warn(state, "the climb from the launch to this point is not among the stops");
        state->flight->climbs_out |= state->stops.count == 0;
    } else if (state->stops.count == 0) {
        state->flight->take_off = true;
        if (tw_geo_distance_m(home, place, NULL) > SAME_PLACE_M) {
            warn(state, "the take-off is taken as straight up from home, and then level to here");
            return climb_to(state, home) && climb_to(state, place);
        }
    }
    return climb_to(state, place);
}

static bool fly_level_to(follower *state, tw_geo place) {
    const Talweg__V1__Stop *last = last_stop(state);
    return (last || tw_invalid(state->error, NULL, "no waypoint comes before it")) &&
           add_stop(state, place, last->alt_m, last->alt_ref);
}

// Whether the item's altitude lies so far under the ground that the two cannot mean the same place.
static bool is_aimed_underground(const follower *state, tw_geo place) {
    const tw_mav_item *item = state->item;
    double alt_m = item->parameters[TW_MAV_ALT];
    if (item->frame == TW_MAV_FRAME_HOME || item->frame == TW_MAV_FRAME_HOME_INT) {
        alt_m += state->mission->home_alt_m;
    } else if (item->frame != TW_MAV_FRAME_AMSL && item->frame != TW_MAV_FRAME_AMSL_INT) {
        return false;
    }
    const tw_ground *ground = state->ground;
    return ground && alt_m < ground->height_m(ground->context, place) - TW_MAV_GROUND_TOLERANCE_M;
}

// The stop is above the point of touchdown. A check lets a fixed wing glide there instead.
static bool land(follower *state) {
    tw_geo place;
    if (!item_place(state, &place)) {
        return false;
    }
    bool glides = is_fixed_wing(state) && state->item->command == TW_MAV_LAND;
    if (!state->mission->vehicle_type && state->item->command == TW_MAV_LAND) {
        warn(state, "the file does not say what the vehicle is, so this landing is checked as "
                    "straight down; for a fixed wing, which glides, give the vehicle's type");
    }
    bool arrived = glides && last_stop(state) && is_aimed_underground(state, place)
                       ? climb_to(state, place)
                       : fly_level_to(state, place);
    state->flight->land = true;
    return arrived;
}

// A multirotor hovers in a loiter, unless it is told to fly turns.
static bool loiter(follower *state) {
    const tw_mav_item *item = state->item;
    double radius_m = fabs(item->parameters[item->command == TW_MAV_LOITER_TO_ALTITUDE ? 1 : 2]);
    // Ground stations write a radius of 1 to give only the direction of the turn.
    bool has_radius = radius_m > 1;
    bool circles =
        is_fixed_wing(state) ||
        (has_radius && (item->command == TW_MAV_LOITER_TURNS || !state->mission->vehicle_type));
    if (radius_m > TW_MAX_LOITER_RADIUS_M) {
        return tw_invalid(state->error, NULL, "a loiter's radius is at most %g m",
                          TW_MAX_LOITER_RADIUS_M);
    }
    if (!fly_to_item(state)) {
        return false;
    }
    if (item->command == TW_MAV_LOITER_TURNS || item->command == TW_MAV_LOITER_TO_ALTITUDE) {
        warn(state, "the loiter is taken as one turn");
    }
    if (!has_radius && (circles || item->command == TW_MAV_LOITER_TURNS)) {
        tw_warn(state->warnings,
                "a loiter that gives no radius is checked with %g m; the autopilot's own settings "
                "decide it",
                DEFAULT_LOITER_RADIUS_M);
        last_stop(state)->loiter_radius_m = DEFAULT_LOITER_RADIUS_M;
    } else if (circles) {
        last_stop(state)->loiter_radius_m = radius_m;
    }
    return item->command != TW_MAV_LOITER_TIME || stay(state, item->parameters[0]);
}

// The aircraft sinks until its load touches the ground, and climbs back. An altitude of 0 means the
// one that it has.
static bool place_payload(follower *state) {
    tw_geo place;
    double alt_m = state->item->parameters[TW_MAV_ALT];
    if (is_fixed_wing(state)) {
        return tw_invalid(state->error, NULL, "a fixed wing cannot place a payload");
    }
    if (!item_place(state, &place) ||
        !(alt_m == 0 || isnan(alt_m) ? fly_level_to(state, place) : climb_to(state, place))) {
        return false;
    }
    last_stop(state)->touch_down = true;
    return true;
}

static bool change_altitude(follower *state, double alt_m, double frame) {
    const Talweg__V1__Stop *last = last_stop(state);
    if (!last || !is_code(frame)) {
        return tw_invalid(state->error, NULL,
                          "a change of altitude needs a frame, and a waypoint before it");
    }
    warn(state, "the change of altitude is taken as straight up or down, before the next leg");
    return add_stop_in_frame(state, (tw_geo){last->lat, last->lon}, alt_m, (int)frame);
}

static bool return_to_launch(follower *state) {
    warn(state, "the return is taken as level and straight to home, and as the mission's end; "
                "the autopilot's own settings decide its height");
    state->next = state->mission->count;
    if (!need_home(state, "to return to") || !fly_level_to(state, state->mission->home)) {
        return false;
    }
    state->flight->land = !is_fixed_wing(state);
    last_stop(state)->loiter_radius_m = is_fixed_wing(state) ? DEFAULT_LOITER_RADIUS_M : 0;
    return true;
}

static bool is_target_of(const tw_mav_item *item, const tw_mav_item *jump) {
    return jump->command == TW_MAV_JUMP
               ? item->jump_id == jump->parameters[0]
               : item->command == TW_MAV_TAG && item->parameters[0] == jump->parameters[0];
}

// One more round shows every leg that a loop has.
static bool jump(follower *state) {
    const tw_mav_mission *mission = state->mission;
    double repeats = state->item->parameters[1];
    bool *jumped = &state->jumped[state->item - mission->items];
    if (*jumped || repeats == 0) {
        return true;
    }
    *jumped = true;
    warn(state, "the jump is followed once, however often it repeats");
    for (state->next = 0; state->next < mission->count; state->next++) {
        if (is_target_of(&mission->items[state->next], state->item)) {
            return true;
        }
    }
    return tw_invalid(state->error, NULL, "there is no %s %g to jump to",
                      state->item->command == TW_MAV_JUMP ? "item" : "tag",
                      state->item->parameters[0]);
}

static void change_speed(follower *state) {
    const double last_horizontal_kind = 1;
    double kind = state->item->parameters[0], speed_mps = state->item->parameters[1];
    Talweg__V1__Vehicle *vehicle = state->flight->vehicle;
    if (kind > last_horizontal_kind || !(speed_mps > 0) || speed_mps == vehicle->speed_mps) {
        return;
    }
    if (state->stops.count < 2) {
        vehicle->speed_mps = speed_mps;
    } else {
        warn(state, "a flight has one speed, so this change is left out");
    }
}

static bool refuse_item(const follower *state) {
    int command = state->item->command;
    if (command >= TW_MAV_FIRST_FENCE && command <= TW_MAV_RALLY_POINT) {
        return tw_invalid(state->error, NULL,
                          "command %d belongs to a fence or rally file, which is read as zones",
                          command);
    }
    return tw_invalid(state->error, NULL,
                      "command %d may change the path in a way that is not read", command);
}

static bool follow_item(follower *state) {
    switch (state->item->command) {
    case TW_MAV_WAYPOINT:
        return pass_waypoint(state);
    case TW_MAV_LOITER_FOREVER:
    case TW_MAV_LOITER_TURNS:
    case TW_MAV_LOITER_TIME:
    case TW_MAV_LOITER_TO_ALTITUDE:
        return loiter(state);
    case TW_MAV_SPLINE_WAYPOINT:
        tw_warn(state->warnings, "legs to spline waypoints are taken as straight");
        return fly_to_item(state);
    case TW_MAV_TAKE_OFF:
    case TW_MAV_VTOL_TAKE_OFF:
        return take_off(state);
    case TW_MAV_LAND:
    case TW_MAV_VTOL_LAND:
        return land(state);
    case TW_MAV_RETURN_TO_LAUNCH:
        return return_to_launch(state);
    case TW_MAV_PAYLOAD_PLACE:
        return place_payload(state);
    case TW_MAV_CHANGE_ALTITUDE:
        return change_altitude(state, state->item->parameters[0], state->item->parameters[1]);
    case TW_MAV_CONDITION_CHANGE_ALTITUDE:
        return change_altitude(state, state->item->parameters[TW_MAV_ALT], state->item->frame);
    case TW_MAV_JUMP:
    case TW_MAV_JUMP_TO_TAG:
        return jump(state);
    case TW_MAV_CHANGE_SPEED:
        change_speed(state);
        return true;
    case TW_MAV_DELAY:
        return delay(state);
    default:
        return tw_mav_leaves_path_alone(state->item) || refuse_item(state);
    }
}

bool tw_mav_follow(const tw_mav_mission *mission, const tw_ground *ground, tw_arena *arena,
                   Talweg__V1__FlightRequest *flight, tw_warnings *warnings, tw_error *error) {
    follower state = {.mission = mission,
                      .ground = ground,
                      .arena = arena,
                      .warnings = warnings,
                      .error = error,
                      .flight = flight,
                      .jumped = TW_NEW(arena, bool, mission->count)};
    if (!state.jumped || !(flight->vehicle = TW_MESSAGE(arena, vehicle))) {
        return tw_no_memory(error);
    }
    flight->vehicle->type = mission->vehicle_type;
    flight->vehicle->autopilot = mission->autopilot;
    flight->vehicle->speed_mps = mission->speed_mps > 0 ? mission->speed_mps : 0;
    for (size_t steps = 0; state.next < mission->count; steps++) {
        state.item = &mission->items[state.next++];
        if (steps == MOST_STEPS) {
            return tw_too_large(error, "the mission's jumps lead through more than %d items",
                                MOST_STEPS);
        }
        if (!follow_item(&state)) {
            return !state.lacks_home &&
                   tw_fail_at(error, "%s %zu", mission->place_name, state.item->place);
        }
    }
    if (state.stops.count < 2) {
        return tw_invalid(error, NULL, "a mission needs at least two waypoints, and this has %zu",
                          state.stops.count);
    }
    if (flight->vehicle->speed_mps > FASTEST_MPS) {
        return tw_invalid(error, NULL, "the mission's speed, %g m/s, is above %g m/s",
                          flight->vehicle->speed_mps, FASTEST_MPS);
    }
    flight->start = state.stops.items[0];
    flight->via = state.stops.items + 1;
    flight->n_via = state.stops.count - 2;
    flight->goal = state.stops.items[state.stops.count - 1];
    return true;
}
