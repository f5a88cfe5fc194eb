// MAVLink mission items, as both mission formats list them.
#pragma once

#include "api/formats/members.h"
#include "api/formats/mission_file.h"
#include "api/formats/warnings.h"
#include "talweg/v1/mission.pb-c.h"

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
    TW_MAV_CONDITION_CHANGE_ALTITUDE = 113,
    TW_MAV_JUMP = 177,
    TW_MAV_CHANGE_SPEED = 178,
    TW_MAV_CHANGE_ALTITUDE = 186,
    TW_MAV_PARACHUTE = 208,
    TW_MAV_TAG = 600,
    TW_MAV_JUMP_TO_TAG = 601,
    TW_MAV_FIRST_FENCE = 5000,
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
    TW_MAV_QUADROTOR = 2
};

enum {
    TW_MAV_PARAMETERS = 7, // the last three are the position
    TW_MAV_LAT = 4,
    TW_MAV_LON = 5,
    TW_MAV_ALT = 6,
    TW_MAX_MISSION_ITEMS = 65535
};

// How far a mission and the terrain may differ on the height of the ground before that matters.
#define TW_MAV_GROUND_TOLERANCE_M 10.0

typedef struct {
    int command, frame;
    double parameters[TW_MAV_PARAMETERS]; // NaN where unset
    double jump_id;                       // what a jump calls it
    size_t place;                         // its line, or its index in a .plan
} tw_mav_item;

typedef struct {
    tw_mav_item *items;
    size_t count, capacity;
    const char *place_name; // what `place` counts
    bool is_wpl;
    tw_geo home;       // NaN if unknown
    double home_alt_m; // AMSL; NaN if unknown
    Talweg__V1__VehicleType vehicle_type;
    double speed_mps; // NaN if unknown
} tw_mav_mission;

// Refuses a command or frame that is not a whole number, and one item too many.
bool tw_mav_add(tw_mav_mission *mission, double command, double frame, tw_mav_item item,
                tw_arena *arena, tw_error *error);

// Reading WPL changes the text.
bool tw_wpl_read(char *text, tw_arena *arena, tw_mav_mission *mission, tw_error *error);
bool tw_qgc_mission_read(const json_t *root, tw_arena *arena, tw_mav_mission *mission,
                         tw_error *error);

// `agl_m` is NaN unless it replaces the file's elevations.
bool tw_gpx_mission_read(const tw_text *text, double agl_m, tw_arena *arena,
                         tw_mav_mission *mission, tw_warnings *warnings, tw_error *error);

// Whether an item is known to work only a camera, a servo or the like.
bool tw_mav_leaves_path_alone(const tw_mav_item *item);

// Follows the items as an autopilot would, and sets the flight's stops and vehicle. `ground` may be
// null.
bool tw_mav_follow(const tw_mav_mission *mission, const tw_ground *ground, tw_arena *arena,
                   Talweg__V1__FlightRequest *flight, tw_warnings *warnings, tw_error *error);
