#include "service/engine/mission_items.h"

#include "proto/mavlink.h"
#include "proto/message.h"

enum {
    // MAV_VTOL_STATE
    TO_HOVER = 3,
    TO_WING = 4,
    // ArduPilot keeps the radius of a counted loiter in a byte, and a larger one in tens of metres.
    LARGEST_EXACT_RADIUS_M = 255,
};
static const double LEAST_PITCH_DEG = 5, MOST_PITCH_DEG = 15;

typedef Talweg__V1__MissionItem item;

typedef struct {
    const tw_mission *mission;
    double home_alt_m;
    tw_arena *arena;
    item **items;
    size_t count, capacity;
    double t_s, speed_mps; // of the step that is being written
    item spare;            // is written to once memory has run out
    bool failed;
} item_list;

static bool is_px4(const item_list *list) {
    return list->mission->autopilot->kind == TW_AUTOPILOT_PX4;
}

static item *add_command(item_list *list, uint32_t command, double first, double second) {
    item *added = TW_MESSAGE(list->arena, mission_item);
    list->failed |= !added || !TW_PUSH(list->arena, list, added);
    added = added ? added : &list->spare;
    added->command = command;
    added->frame = TW_MAV_FRAME_NONE;
    added->param1 = first;
    added->param2 = second;
    added->t_s = list->t_s;
    added->speed_mps = list->speed_mps;
    return added;
}

static item *add_at(item_list *list, uint32_t command, tw_geo place, double alt_m) {
    item *added = add_command(list, command, 0, 0);
    added->frame = TW_MAV_FRAME_AMSL;
    added->lat = rint(place.lat * 1e8) / 1e8;
    added->lon = rint(place.lon * 1e8) / 1e8;
    added->alt_m = rint(alt_m * 1e3) / 1e3;
    return added;
}

// The fourth parameter is the heading to hold, and is left to the autopilot.
static item *add_place(item_list *list, uint32_t command, tw_xyz at) {
    item *added =
        add_at(list, command, tw_frame_to_geo(&list->mission->frame, tw_xyz_flat(at)), at.z);
    added->param4 = NAN;
    return added;
}

static void add_speed(item_list *list, int kind, double speed_mps) {
    add_command(list, TW_MAV_CHANGE_SPEED, kind, speed_mps)->param3 = TW_MAV_KEEP_THROTTLE;
}

static void add_take_off(item_list *list, const tw_mission_step *step) {
    const tw_mission *mission = list->mission;
    if (!step->hovers) {
        tw_xyz climb = tw_xyz_sub(step->at, mission->start);
        double climb_deg = atan2(climb.z, tw_xy_length(tw_xyz_flat(climb))) / TW_RAD;
        add_place(list, TW_MAV_TAKE_OFF, step->at)->param1 =
            rint(tw_clamp(climb_deg, LEAST_PITCH_DEG, MOST_PITCH_DEG));
    } else if (!mission->has_wings || is_px4(list)) {
        // PX4's VTOL take-off goes on into a transition of its own choosing. This one only rises.
        add_place(list, TW_MAV_TAKE_OFF, step->at);
    } else {
        // ArduPilot climbs by this item's altitude, whatever its frame.
        item *added = add_place(list, TW_MAV_VTOL_TAKE_OFF, step->at);
        added->frame = TW_MAV_FRAME_HOME;
        added->alt_m = rint((step->at.z - list->home_alt_m) * 1e3) / 1e3;
    }
}

static void add_waypoint(item_list *list, const tw_mission_step *step) {
    const tw_mission *mission = list->mission;
    if (isinf(step->hold_s)) {
        add_place(list, TW_MAV_LOITER_FOREVER, step->at);
        return;
    }
    // ArduPlane has no time in its waypoints.
    bool loiters = step->hold_s > 0 && mission->has_wings && !is_px4(list);
    item *added = add_place(list, loiters ? TW_MAV_LOITER_TIME : TW_MAV_WAYPOINT, step->at);
    added->param1 = step->hold_s;
    added->param2 =
        step->hovers && is_px4(list) ? mission->autopilot->hover.corner_m : step->acceptance_m;
}

static void add_circle(item_list *list, const tw_mission_step *step) {
    // ArduPilot widens a circle as the air thins.
    double radius_m =
        step->radius_m / (is_px4(list) ? 1 : pow(tw_true_per_equivalent(step->at.z), 2));
    bool is_endless = isinf(step->hold_s), counts = list->mission->autopilot->wing.counts_turns;
    uint32_t command = counts ? TW_MAV_LOITER_TURNS : TW_MAV_LOITER_TIME;
    item *added = add_place(list, is_endless ? TW_MAV_LOITER_FOREVER : command, step->at);
    double unit_m = counts && !is_endless && fabs(radius_m) > LARGEST_EXACT_RADIUS_M ? 10 : 1;
    added->param3 = rint(radius_m / unit_m) * unit_m;
    if (!is_endless) {
        added->param1 = counts ? step->turns : step->hold_s;
        added->param2 = is_px4(list); // leave only when heading for the next item
        added->param4 = 1;            // and fly there from where the circle was left
    }
}

static bool lands_as_vtol(const tw_mission *mission, size_t index) {
    return index < mission->count && mission->has_wings && mission->steps[index].hovers &&
           mission->steps[index].kind == TW_STEP_LAND;
}

static void add_commands(item_list *list, size_t index) {
    const tw_mission *mission = list->mission;
    const tw_mission_step *step = &mission->steps[index];
    if (tw_step_transitions(mission, index) &&
        (step->hovers || !lands_as_vtol(mission, index + 1))) {
        bool slows = step->hovers || (index + 1 < mission->count && step[1].hovers);
        add_command(list, TW_MAV_VTOL_TRANSITION, slows ? TO_HOVER : TO_WING, 0);
    }
    if (tw_step_sets_speed(mission, index)) {
        add_speed(list, step->hovers ? TW_MAV_GROUND_SPEED : TW_MAV_AIRSPEED, step->commanded_mps);
    }
    if (tw_step_sets_camera(mission, index)) {
        // The third parameter takes a photograph at once, at both ends of a run.
        add_command(list, TW_MAV_TRIGGER_BY_DISTANCE, step->photo_every_m, 0)->param3 = 1;
    }
}

static void add_settings(item_list *list) {
    const tw_mission *mission = list->mission;
    if (tw_mission_sets_rates(mission)) {
        add_speed(list, TW_MAV_CLIMB_SPEED, mission->climb_mps);
        add_speed(list, TW_MAV_DESCENT_SPEED, mission->descent_mps);
    }
    if (mission->subject) {
        add_at(list, is_px4(list) ? TW_MAV_LOOK_AT_LOCATION : TW_MAV_LOOK_AT,
               (tw_geo){mission->subject->lat, mission->subject->lon}, mission->subject->alt_m);
    }
}

static void add_step(item_list *list, size_t index) {
    const tw_mission *mission = list->mission;
    const tw_mission_step *step = &mission->steps[index];
    if (step->kind == TW_STEP_TAKE_OFF) {
        add_take_off(list, step);
    } else if (step->kind == TW_STEP_CIRCLE) {
        add_circle(list, step);
    } else if (step->kind == TW_STEP_LAND) {
        add_place(list, lands_as_vtol(mission, index) ? TW_MAV_VTOL_LAND : TW_MAV_LAND, step->at);
    } else if (step->hovers || !lands_as_vtol(mission, index + 1)) {
        // A VTOL's landing item flies there, and slows to a hover, by itself.
        add_waypoint(list, step);
    }
}

bool tw_list_mission_items(const tw_mission *mission, const double *finished_s, tw_arena *arena,
                           Talweg__V1__AutopilotMission *message) {
    item_list list = {mission, message->home->alt_m, .arena = arena};
    for (size_t i = 0; i < mission->count; i++) {
        const tw_mission_step *step = &mission->steps[i];
        list.t_s = finished_s[i];
        // A link can only time what it can speed up: not a VTOL's hover, nor an endless circle.
        bool is_timed = step->hovers
                            ? !mission->has_wings
                            : !isinf(step->hold_s) && !(i + 1 < mission->count && step[1].hovers);
        list.speed_mps = is_timed ? step->commanded_mps : 0;
        // Commands in front of the first place are run before the mission has begun.
        if (i > 0) {
            add_commands(&list, i);
        }
        // ArduPilot runs only one command before it starts a leg, and that must be the speed.
        if (i == 1) {
            add_settings(&list);
        }
        add_step(&list, i);
        if (i == 0) {
            add_commands(&list, i);
        }
    }
    message->items = list.items;
    message->n_items = list.count;
    return !list.failed;
}

bool tw_list_fence_items(const tw_fence *fence, tw_arena *arena,
                         Talweg__V1__AutopilotMission *message) {
    item_list list = {.arena = arena};
    for (size_t i = 0; i < fence->shapes.count; i++) {
        const tw_fence_shape *shape = &fence->shapes.items[i];
        for (size_t j = 0; j < shape->ring.count; j++) {
            add_at(&list, shape->keep_in ? TW_MAV_KEEP_IN_VERTEX : TW_MAV_KEEP_OUT_VERTEX,
                   shape->ring.points[j], 0)
                ->param1 = (double)shape->ring.count;
        }
        // ArduPilot may keep a radius in whole metres.
        if (shape->ring.count == 0) {
            add_at(&list, shape->keep_in ? TW_MAV_KEEP_IN_CIRCLE : TW_MAV_KEEP_OUT_CIRCLE,
                   shape->centre, 0)
                ->param1 = (shape->keep_in ? floor : ceil)(shape->radius_m);
        }
    }
    message->fence = list.items;
    message->n_fence = list.count;
    return !list.failed;
}

// A rally point's height is the one to return at, above home.
bool tw_list_rally_items(const tw_mission *mission, const tw_point *sites, size_t count,
                         tw_arena *arena, Talweg__V1__AutopilotMission *message) {
    const tw_autopilot *autopilot = mission->autopilot;
    item_list list = {.arena = arena};
    double above_m =
        mission->has_wings ? autopilot->wing.return_height_m : autopilot->hover.return_height_m;
    for (size_t i = 0; i < count; i++) {
        add_at(&list, TW_MAV_RALLY_POINT, (tw_geo){sites[i].lat, sites[i].lon},
               rint(sites[i].alt_m + above_m - message->home->alt_m))
            ->frame = TW_MAV_FRAME_HOME;
    }
    message->rally = list.items;
    message->n_rally = list.count;
    return !list.failed;
}
