// All that the link ever tells an autopilot, apart from the mission protocol.
#pragma once

#include "api/link/vehicle.h"

// Sends our own heartbeat, and asks for the reports that are not coming often enough.
void tw_link_greet(tw_linked_vehicle *link, double now_s);

void tw_link_set_current(const tw_linked_vehicle *link, size_t item);

// Follows the aircraft along its timetable, and changes its speed to keep it there.
void tw_link_hold_timetable(tw_linked_vehicle *link, double now_s);
// Undoes such a change.
void tw_link_restore_speed(tw_linked_vehicle *link);
