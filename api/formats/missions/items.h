// MAVLink mission items, as both mission formats list them.
#pragma once

#include "api/formats/members.h"
#include "api/formats/mission_file.h"
#include "api/formats/warnings.h"
#include "proto/mavlink.h"
#include "talweg/v1/mission.pb-c.h"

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
    Talweg__V1__Autopilot autopilot;
    double speed_mps; // NaN if unknown
} tw_mav_mission;

// Refuses a command or frame that is not a whole number, and one item too many.
bool tw_mav_add(tw_mav_mission *mission, double command, double frame, tw_mav_item item,
                tw_arena *arena, tw_error *error);

// Reading WPL changes the text.
bool tw_wpl_read(char *text, tw_arena *arena, tw_mav_mission *mission, tw_error *error);
// So does reading Litchi's CSV.
bool tw_is_litchi(const char *text);
bool tw_litchi_read(char *text, tw_arena *arena, tw_mav_mission *mission, tw_warnings *warnings,
                    tw_error *error);
bool tw_wpml_read(const tw_file *file, tw_arena *arena, tw_mav_mission *mission,
                  tw_warnings *warnings, tw_error *error);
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
