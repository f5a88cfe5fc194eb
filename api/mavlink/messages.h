// The MAVLink messages that Talweg uses, laid out as they are on the wire. Names follow the
// protocol's common message set, https://mavlink.io/en/messages/common.html.
#pragma once

#include <stdint.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "MAVLink is little-endian");

typedef enum {
    TW_MSG_HEARTBEAT = 0,
    TW_MSG_GLOBAL_POSITION_INT = 33,
    TW_MSG_MISSION_WRITE_PARTIAL_LIST = 38,
    TW_MSG_MISSION_REQUEST = 40,
    TW_MSG_MISSION_SET_CURRENT = 41,
    TW_MSG_MISSION_CURRENT = 42,
    TW_MSG_MISSION_REQUEST_LIST = 43,
    TW_MSG_MISSION_COUNT = 44,
    TW_MSG_MISSION_ACK = 47,
    TW_MSG_MISSION_REQUEST_INT = 51,
    TW_MSG_MISSION_ITEM_INT = 73,
    TW_MSG_COMMAND_LONG = 76,
    TW_MSG_BATTERY_STATUS = 147,
    TW_MSG_EXTENDED_SYS_STATE = 245,
} tw_mavlink_id;

// MAV_MISSION_TYPE
typedef enum {
    TW_MAVLINK_MISSION = 0,
    TW_MAVLINK_FENCE = 1,
    TW_MAVLINK_RALLY = 2,
} tw_mavlink_list_type;

#define TW_MAVLINK_PER_DEG 1e7

#pragma pack(push, 1)

typedef struct {
    uint8_t system, component; // 0 stands for all
} tw_mavlink_address;

typedef struct {
    float parameters[4];
    int32_t lat_e7, lon_e7;
    float alt_m;
    uint16_t seq, command;
    tw_mavlink_address target;
    uint8_t frame, current, autocontinue, list_type;
} tw_mavlink_item;

// A sender leaves off the zeros at the end of a payload, so whatever was not sent reads as zero.
typedef union {
    uint8_t bytes[UINT8_MAX];
    struct {
        uint32_t custom_mode;
        uint8_t type, autopilot, base_mode, system_status, version;
    } heartbeat;
    struct {
        uint32_t boot_ms;
        int32_t lat_e7, lon_e7, alt_mm, above_home_mm;
        int16_t north_cmps, east_cmps, down_cmps;
        uint16_t yaw_cdeg;
    } position;
    struct {
        int16_t first, last;
        tw_mavlink_address target;
        uint8_t list_type;
    } partial_list;
    // MISSION_COUNT holds a count here. Both requests and MISSION_SET_CURRENT hold an item's index.
    struct {
        uint16_t number;
        tw_mavlink_address target;
        uint8_t list_type;
    } numbered;
    struct {
        uint16_t seq, total;
    } current;
    struct {
        tw_mavlink_address target;
        uint8_t list_type;
    } request_list;
    struct {
        tw_mavlink_address target;
        uint8_t result, list_type;
    } ack;
    tw_mavlink_item item;
    struct {
        float parameters[7];
        uint16_t command;
        tw_mavlink_address target;
        uint8_t confirmation;
    } command;
    struct {
        uint8_t unread[32];
        uint8_t id, function, type;
        int8_t remaining_percent; // -1 if unknown
    } battery;
    struct {
        uint8_t vtol_state, landed_state;
    } extended_state;
} tw_mavlink_payload;

#pragma pack(pop)

typedef struct {
    uint32_t id;
    tw_mavlink_address sender;
    uint8_t sequence;
    tw_mavlink_payload payload;
} tw_mavlink_message;

// A message whose payload is all zeros.
static inline tw_mavlink_message tw_mavlink_message_of(tw_mavlink_id id) {
    return (tw_mavlink_message){.id = id, .payload.bytes = {0}};
}
