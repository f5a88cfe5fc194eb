#include "api/link/commands.h"

#include "proto/mavlink.h"

enum {
    GROUND_STATION = 6, // MAV_TYPE
    NO_AUTOPILOT = 8,   // MAV_AUTOPILOT
    STATE_ACTIVE = 4,   // MAV_STATE
    PROTOCOL_VERSION = 3,
};

static const double HEARTBEAT_EVERY_S = 1, ASK_AGAIN_AFTER_S = 2, ASK_ANYWAY_AFTER_S = 20;
// The speed is changed so as to make up a lateness in this time. It is about three times what an
// ArduPilot plane takes to answer, which keeps the loop from swinging.
static const double CATCH_UP_S = 12;
static const double SPEED_EVERY_S = 1, SPEED_AGAIN_AFTER_S = 4, SPEED_STEP_MPS = 0.2;
static const double FRESH_S = 1.5;

static void send_command(const tw_linked_vehicle *link, uint16_t command, double first,
                         double second, double third) {
    tw_mavlink_message message = tw_mavlink_message_of(TW_MSG_COMMAND_LONG);
    message.payload.command.command = command;
    message.payload.command.target = link->uplink.target;
    message.payload.command.parameters[0] = (float)first;
    message.payload.command.parameters[1] = (float)second;
    message.payload.command.parameters[2] = (float)third;
    link->uplink.send(link->uplink.context, &message);
}

static void ask_for_streams(tw_linked_vehicle *link, double now_s) {
    static const struct {
        tw_mavlink_id id;
        double every_us;
    } STREAMS[] = {{TW_MSG_GLOBAL_POSITION_INT, 250e3},
                   {TW_MSG_MISSION_CURRENT, 250e3},
                   {TW_MSG_EXTENDED_SYS_STATE, 1e6},
                   {TW_MSG_BATTERY_STATUS, 2e6}};
    link->streams_at_s = now_s;
    for (size_t i = 0; i < sizeof STREAMS / sizeof *STREAMS; i++) {
        send_command(link, TW_MAV_SET_MESSAGE_INTERVAL, STREAMS[i].id, STREAMS[i].every_us, 0);
    }
}

void tw_link_greet(tw_linked_vehicle *link, double now_s) {
    if (fabs(now_s - link->greeted_at_s) >= HEARTBEAT_EVERY_S) {
        link->greeted_at_s = now_s;
        tw_mavlink_message message = tw_mavlink_message_of(TW_MSG_HEARTBEAT);
        message.payload.heartbeat.type = GROUND_STATION;
        message.payload.heartbeat.autopilot = NO_AUTOPILOT;
        message.payload.heartbeat.system_status = STATE_ACTIVE;
        message.payload.heartbeat.version = PROTOCOL_VERSION;
        link->uplink.send(link->uplink.context, &message);
    }
    const tw_linked_aircraft *aircraft = &link->aircraft;
    double oldest_s = tw_min(tw_min(aircraft->position.at_s, aircraft->progress.at_s),
                             aircraft->landed_state.at_s);
    double pause_s = now_s - oldest_s > ASK_AGAIN_AFTER_S ? ASK_AGAIN_AFTER_S : ASK_ANYWAY_AFTER_S;
    if (!link->is_silent && aircraft->firmware && now_s - link->streams_at_s > pause_s) {
        ask_for_streams(link, now_s);
    }
}

void tw_link_set_current(const tw_linked_vehicle *link, size_t item) {
    if (link->aircraft.firmware == TW_FIRMWARE_ARDUPILOT) {
        send_command(link, TW_MAV_SET_MISSION_CURRENT, (double)item, 0, 0);
        return;
    }
    tw_mavlink_message message = tw_mavlink_message_of(TW_MSG_MISSION_SET_CURRENT);
    message.payload.numbered.number = (uint16_t)item;
    message.payload.numbered.target = link->uplink.target;
    link->uplink.send(link->uplink.context, &message);
}

static void set_speed(tw_linked_vehicle *link, double speed_mps) {
    link->speed_mps = speed_mps;
    send_command(link, TW_MAV_CHANGE_SPEED,
                 link->aircraft.has_wings ? TW_MAV_AIRSPEED : TW_MAV_GROUND_SPEED, speed_mps,
                 TW_MAV_KEEP_THROTTLE);
}

// False unless the aircraft is flying to an item of its revision.
static bool find_item(const tw_linked_vehicle *link, size_t *item) {
    *item = link->aircraft.current_item - link->flying.base;
    return link->flying.orders && *item < link->flying.orders->items.count &&
           tw_aircraft_is_airborne(&link->aircraft) && link->aircraft.mode == TW_MODE_MISSION;
}

void tw_link_hold_timetable(tw_linked_vehicle *link, double now_s) {
    const tw_orders *orders = link->flying.orders;
    double seen_at_s = link->aircraft.position.at_s;
    size_t item;
    if (!find_item(link, &item) || now_s - seen_at_s > FRESH_S ||
        seen_at_s - link->progress_at_s < SPEED_EVERY_S) {
        return;
    }
    double due_s = seen_at_s - orders->timetable.depart_s;
    double expected_s =
        link->progress_at_s ? link->progress_s + seen_at_s - link->progress_at_s : due_s;
    link->progress_s =
        tw_orders_progress_s(orders, &link->aircraft, tw_orders_window(orders, item), expected_s);
    link->progress_at_s = seen_at_s;
    // Before a revision begins, its timetable does not say where the aircraft should be.
    if (orders->timing[item].speed_mps == 0 || (due_s < 0 && link->progress_s <= 0)) {
        return;
    }
    double own_mps = orders->timing[item].speed_mps;
    double speed_mps =
        tw_clamp(own_mps * (1 + (due_s - link->progress_s) / CATCH_UP_S),
                 tw_min(orders->speed_mps.low, own_mps), tw_max(orders->speed_mps.high, own_mps));
    // A command can be lost, and a mission item may have set the speed since.
    if (fabs(speed_mps - link->speed_mps) > SPEED_STEP_MPS || item != link->speed_item ||
        now_s - link->speed_at_s > SPEED_AGAIN_AFTER_S) {
        link->speed_at_s = now_s;
        link->speed_item = item;
        set_speed(link, speed_mps);
    }
}

void tw_link_restore_speed(tw_linked_vehicle *link) {
    size_t item;
    if (link->speed_mps > 0 && !link->was_replaced && find_item(link, &item) &&
        link->flying.orders->timing[item].speed_mps > 0) {
        set_speed(link, link->flying.orders->timing[item].speed_mps);
    }
    link->speed_mps = 0;
}
