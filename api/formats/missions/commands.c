// The MAV_CMD numbers that leave the path alone, from MAVLink's common and ArduPilot dialects. A
// command that is neither listed here nor followed in items.c is refused.
#include "api/formats/missions/items.h"

bool tw_mav_leaves_path_alone(const tw_mav_item *item) {
    static const struct {
        int first, last;
    } HARMLESS[] = {
        {80, 80},       // region of interest
        {112, 112},     // delay the next action
        {114, 115},     // wait for a distance before the next action; yaw
        {181, 184},     // relays and servos
        {187, 187},     // actuators
        {188, 189},     // markers of a return path and of a landing sequence
        {195, 198},     // regions of interest
        {200, 207},     // cameras and mounts; switching the fence
        {211, 211},     // gripper
        {214, 216},     // camera interval; where to resume; sprayer
        {220, 220},     // mount
        {222, 223},     // limits on outside control; engine
        {405, 406},     // lights
        {510, 512},     // messages
        {520, 522},     // camera information
        {525, 534},     // camera settings and storage
        {600, 600},     // a tag to jump to
        {1000, 1001},   // gimbal
        {2000, 2005},   // photographs and camera tracking
        {2010, 2010},   // the end of camera tracking
        {2500, 2505},   // video
        {2510, 2511},   // logging
        {2520, 2520},   // landing gear
        {2800, 2800},   // panorama
        {3000, 3000},   // a VTOL's transition, which is made along the next leg
        {4501, 4501},   // a gate that triggers the next action
        {42600, 42600}, // winch
    };
    const double release = 2;
    if (item->command == TW_MAV_PARACHUTE) {
        return item->parameters[0] < release;
    }
    for (size_t i = 0; i < sizeof HARMLESS / sizeof *HARMLESS; i++) {
        if (item->command >= HARMLESS[i].first && item->command <= HARMLESS[i].last) {
            return true;
        }
    }
    return false;
}
