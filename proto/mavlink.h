// The numbers of MAVLink's common message set that missions are written in.
#pragma once

#include <stdbool.h>

// MAV_CMD
enum {
    TW_MAV_WAYPOINT = 16,
    TW_MAV_LOITER_FOREVER = 17,
    TW_MAV_LOITER_TURNS = 18,
    TW_MAV_LOITER_TIME = 19,
    TW_MAV_RETURN_TO_LAUNCH = 20,
    TW_MAV_LAND = 21,
    TW_MAV_TAKE_OFF = 22,
    TW_MAV_LOITER_TO_ALTITUDE = 31,
    TW_MAV_SPLINE_WAYPOINT = 82,
    TW_MAV_VTOL_TAKE_OFF = 84,
    TW_MAV_VTOL_LAND = 85,
    TW_MAV_DELAY = 93,
    TW_MAV_PAYLOAD_PLACE = 94,
    TW_MAV_LAST_NAVIGATION = 95,
    TW_MAV_CONDITION_CHANGE_ALTITUDE = 113,
    TW_MAV_JUMP = 177,
    TW_MAV_CHANGE_SPEED = 178,
    TW_MAV_CHANGE_ALTITUDE = 186,
    TW_MAV_LOOK_AT_LOCATION = 195,
    TW_MAV_LOOK_AT = 201,
    TW_MAV_TRIGGER_BY_DISTANCE = 206,
    TW_MAV_PARACHUTE = 208,
    TW_MAV_SET_MISSION_CURRENT = 224,
    TW_MAV_SET_MESSAGE_INTERVAL = 511,
    TW_MAV_TAG = 600,
    TW_MAV_JUMP_TO_TAG = 601,
    TW_MAV_VTOL_TRANSITION = 3000,
    TW_MAV_FIRST_FENCE = 5000,
    TW_MAV_KEEP_IN_VERTEX = 5001,
    TW_MAV_KEEP_OUT_VERTEX = 5002,
    TW_MAV_KEEP_IN_CIRCLE = 5003,
    TW_MAV_KEEP_OUT_CIRCLE = 5004,
    TW_MAV_RALLY_POINT = 5100
};

// MAV_FRAME. The second of each pair differs only in how it is sent over the radio.
enum {
    TW_MAV_FRAME_AMSL = 0,
    TW_MAV_FRAME_AMSL_INT = 5,
    TW_MAV_FRAME_HOME = 3,
    TW_MAV_FRAME_HOME_INT = 6,
    TW_MAV_FRAME_TERRAIN = 10,
    TW_MAV_FRAME_TERRAIN_INT = 11,
    TW_MAV_FRAME_NONE = 2
};

// MAV_TYPE
enum {
    TW_MAV_FIXED_WING = 1,
    TW_MAV_QUADROTOR = 2,
    TW_MAV_FIRST_VTOL = 19,
    TW_MAV_VTOL_QUADPLANE = 22,
    TW_MAV_LAST_VTOL = 25
};

// MAV_AUTOPILOT
enum {
    TW_MAV_GENERIC = 0,
    TW_MAV_ARDUPILOT = 3,
    TW_MAV_PX4 = 12
};

// The first and third parameters of TW_MAV_CHANGE_SPEED.
enum {
    TW_MAV_AIRSPEED = 0,
    TW_MAV_GROUND_SPEED = 1,
    TW_MAV_CLIMB_SPEED = 2,
    TW_MAV_DESCENT_SPEED = 3,
    TW_MAV_KEEP_THROTTLE = -1
};

// Whether an autopilot never goes on from this item to the next.
static inline bool tw_mav_ends_mission(unsigned command) {
    return command == TW_MAV_LOITER_FOREVER || command == TW_MAV_RETURN_TO_LAUNCH ||
           command == TW_MAV_LAND || command == TW_MAV_VTOL_LAND;
}
