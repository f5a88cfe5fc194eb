// What an autopilot has said about its aircraft.
#pragma once

#include "api/mavlink/frame.h"
#include "planners/world/geodesy.h"

typedef enum {
    TW_FIRMWARE_UNKNOWN,
    TW_FIRMWARE_ARDUPILOT,
    TW_FIRMWARE_PX4,
} tw_firmware;

typedef enum {
    TW_MODE_OTHER,
    TW_MODE_MISSION, // AUTO in ArduPilot
    TW_MODE_RETURN,
} tw_flight_mode;

// When a kind of message was last taken, and which one it was.
typedef struct {
    double at_s; // 0 for never
    uint8_t sequence;
} tw_last_heard;

// Zeroed, it has not been heard. Times are Unix seconds.
typedef struct {
    tw_last_heard heartbeat, position, progress, landed_state;
    tw_firmware firmware;
    tw_flight_mode mode;
    bool has_wings, armed, says_airborne;
    uint32_t boot_ms;
    tw_geo place;
    double alt_m, above_home_m;
    tw_xyz velocity_mps;             // east, north and up
    size_t current_item, item_total; // the total is 0 from autopilots that do not give it
    double battery_share;            // of its capacity; 0 if unknown
} tw_linked_aircraft;

// Takes in a message from the autopilot, unless a newer one has overtaken it. True if the message
// shows that the autopilot has restarted.
bool tw_aircraft_update(tw_linked_aircraft *aircraft, const tw_mavlink_message *message,
                        double now_s);

bool tw_aircraft_is_airborne(const tw_linked_aircraft *aircraft);
