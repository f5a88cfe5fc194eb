// Room to react. An aircraft that reports may turn for home at any moment, and some seconds pass
// before its neighbours begin to avoid it. So a new route keeps further from such an aircraft than
// the minima ask, where that can be had. A route that lacks the room is sound all the same.
#pragma once

#include "storage/flights.h"

// The room is not worth more time in the air than this.
#define TW_WORTH_OF_ROOM_S 30.0

typedef struct {
    double seconds;     // for which either aircraft may swerve unanswered; 0 for no room
    double swerve_mps2; // of the aircraft that the route is for
} tw_room_to_react;

// The pair's `minima`, with the room on top if `other` reports. That at most doubles them.
tw_separation tw_with_room(tw_separation minima, tw_room_to_react room, const tw_flight_row *other);
