// Where revisions go in the list of items on board.
#pragma once

#include "api/link/vehicle.h"

// An endless loiter wherever the aircraft is. Neither a plane nor a copter takes off into one.
#define TW_GUARD_ITEM ((tw_mavlink_item){.command = TW_MAV_LOITER_FOREVER, .autocontinue = 1})

// ArduPilot keeps home as item 0, and PX4 does not.
size_t tw_board_first(const tw_linked_vehicle *link);

bool tw_board_holds(const tw_linked_vehicle *link, tw_placed_orders placed);
bool tw_board_is_flying(const tw_linked_vehicle *link, tw_placed_orders placed);
// Whether the aircraft is flying these orders already, as after a restart of the link. Sets `base`.
bool tw_board_find(const tw_linked_vehicle *link, tw_placed_orders *placed);

// Makes the link's image a list of the staged orders alone, and sets their base.
void tw_board_lay_alone(tw_linked_vehicle *link);
// Makes the image the list on board, with the staged orders where the aircraft cannot run into
// them. `*first` is the first item that changed. False if there is no room.
bool tw_board_lay_beside(tw_linked_vehicle *link, size_t *first);
