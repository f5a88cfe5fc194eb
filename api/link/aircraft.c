#include "api/link/aircraft.h"

#include "proto/mavlink.h"

enum {
    FLAG_ARMED = 128,
    LANDED_UNKNOWN = 0,
    LANDED_ON_GROUND = 1,
    // A message that is this many behind the last of its kind, or fewer, has been overtaken.
    OVERTAKEN_SEQUENCE = 48,
    // A clock that goes back further than this has restarted.
    OVERTAKEN_MS = 3000,
};
static const double OVERTAKEN_WITHIN_S = 0.9;
// These tell flight from the ground where the autopilot does not say.
static const double AIRBORNE_HEIGHT_M = 3, AIRBORNE_SPEED_MPS = 3;

static tw_flight_mode ardupilot_mode(bool has_wings, uint32_t mode) {
    enum {
        PLANE_AUTO = 10,
        PLANE_RTL = 11,
        PLANE_QRTL = 21,
        COPTER_AUTO = 3,
        COPTER_RTL = 6,
        COPTER_SMART_RTL = 21,
        COPTER_AUTO_RTL = 27
    };
    if (mode == (has_wings ? PLANE_AUTO : COPTER_AUTO)) {
        return TW_MODE_MISSION;
    }
    bool returns = has_wings
                       ? mode == PLANE_RTL || mode == PLANE_QRTL
                       : mode == COPTER_RTL || mode == COPTER_SMART_RTL || mode == COPTER_AUTO_RTL;
    return returns ? TW_MODE_RETURN : TW_MODE_OTHER;
}

// The two high bytes are the submode and the main mode.
static tw_flight_mode px4_mode(uint32_t mode) {
    enum {
        AUTO_MISSION = 0x0404,
        AUTO_RTL = 0x0504
    };
    if (mode >> 16 == AUTO_MISSION) {
        return TW_MODE_MISSION;
    }
    return mode >> 16 == AUTO_RTL ? TW_MODE_RETURN : TW_MODE_OTHER;
}

static bool is_news(tw_last_heard *last, const tw_mavlink_message *message, double now_s) {
    uint8_t behind = last->sequence - message->sequence;
    if (now_s - last->at_s < OVERTAKEN_WITHIN_S && behind <= OVERTAKEN_SEQUENCE) {
        return false;
    }
    *last = (tw_last_heard){now_s, message->sequence};
    return true;
}

static void take_heartbeat(tw_linked_aircraft *aircraft, const tw_mavlink_payload *payload) {
    uint8_t type = payload->heartbeat.type, maker = payload->heartbeat.autopilot;
    uint32_t mode = payload->heartbeat.custom_mode;
    aircraft->has_wings =
        type == TW_MAV_FIXED_WING || (type >= TW_MAV_FIRST_VTOL && type <= TW_MAV_LAST_VTOL);
    aircraft->armed = payload->heartbeat.base_mode & FLAG_ARMED;
    aircraft->firmware = TW_FIRMWARE_UNKNOWN;
    aircraft->mode = TW_MODE_OTHER;
    if (maker == TW_MAV_ARDUPILOT) {
        aircraft->firmware = TW_FIRMWARE_ARDUPILOT;
        aircraft->mode = ardupilot_mode(aircraft->has_wings, mode);
    } else if (maker == TW_MAV_PX4) {
        aircraft->firmware = TW_FIRMWARE_PX4;
        aircraft->mode = px4_mode(mode);
    }
}

static bool take_position(tw_linked_aircraft *aircraft, const tw_mavlink_payload *payload,
                          double now_s) {
    uint32_t boot_ms = payload->position.boot_ms;
    bool went_back = aircraft->boot_ms > 0 && boot_ms <= aircraft->boot_ms;
    if (went_back && aircraft->boot_ms - boot_ms < OVERTAKEN_MS) {
        return false;
    }
    aircraft->boot_ms = boot_ms;
    tw_geo place = {payload->position.lat_e7 / TW_MAVLINK_PER_DEG,
                    payload->position.lon_e7 / TW_MAVLINK_PER_DEG};
    // An autopilot reports zeros until it has a fix.
    if ((place.lat != 0 || place.lon != 0) && fabs(place.lat) <= 90 && fabs(place.lon) <= 180) {
        aircraft->position.at_s = now_s;
        aircraft->place = place;
        aircraft->alt_m = payload->position.alt_mm / 1e3;
        aircraft->above_home_m = payload->position.above_home_mm / 1e3;
        aircraft->velocity_mps =
            (tw_xyz){payload->position.east_cmps / 1e2, payload->position.north_cmps / 1e2,
                     -payload->position.down_cmps / 1e2};
    }
    return went_back;
}

bool tw_aircraft_update(tw_linked_aircraft *aircraft, const tw_mavlink_message *message,
                        double now_s) {
    const tw_mavlink_payload *payload = &message->payload;
    if (message->id == TW_MSG_GLOBAL_POSITION_INT) {
        return take_position(aircraft, payload, now_s);
    }
    if (message->id == TW_MSG_HEARTBEAT && is_news(&aircraft->heartbeat, message, now_s)) {
        take_heartbeat(aircraft, payload);
    } else if (message->id == TW_MSG_MISSION_CURRENT &&
               is_news(&aircraft->progress, message, now_s)) {
        aircraft->current_item = payload->current.seq;
        aircraft->item_total = payload->current.total == UINT16_MAX ? 0 : payload->current.total;
    } else if (message->id == TW_MSG_EXTENDED_SYS_STATE &&
               payload->extended_state.landed_state != LANDED_UNKNOWN &&
               is_news(&aircraft->landed_state, message, now_s)) {
        aircraft->says_airborne = payload->extended_state.landed_state != LANDED_ON_GROUND;
    } else if (message->id == TW_MSG_BATTERY_STATUS && payload->battery.id == 0) {
        aircraft->battery_share = tw_clamp(payload->battery.remaining_percent / 100.0, 0, 1);
    }
    return false;
}

bool tw_aircraft_is_airborne(const tw_linked_aircraft *aircraft) {
    if (aircraft->landed_state.at_s > 0) {
        return aircraft->armed && aircraft->says_airborne;
    }
    return aircraft->armed && (fabs(aircraft->above_home_m) > AIRBORNE_HEIGHT_M ||
                               tw_xyz_length(aircraft->velocity_mps) > AIRBORNE_SPEED_MPS);
}
