#include "api/link/board.h"

#include <string.h>

#include "planners/mission/autopilot.h"
#include "proto/mavlink.h"

size_t tw_board_first(const tw_linked_vehicle *link) {
    return link->aircraft.firmware == TW_FIRMWARE_ARDUPILOT;
}

bool tw_board_holds(const tw_linked_vehicle *link, tw_placed_orders placed) {
    const tw_item_list *items = &placed.orders->items;
    bool holds = placed.base + items->count <= link->board.count;
    for (size_t i = 0; holds && i < items->count; i++) {
        holds = tw_item_matches(&items->items[i], &link->board.items[placed.base + i]);
    }
    return holds;
}

// Until a mission has started, ArduPilot may call item 0 the current one.
static size_t current_item(const tw_linked_vehicle *link) {
    return link->aircraft.current_item ? link->aircraft.current_item : tw_board_first(link);
}

bool tw_board_is_flying(const tw_linked_vehicle *link, tw_placed_orders placed) {
    return placed.orders && current_item(link) - placed.base < placed.orders->items.count;
}

bool tw_board_find(const tw_linked_vehicle *link, tw_placed_orders *placed) {
    for (placed->base = tw_board_first(link); placed->base <= current_item(link); placed->base++) {
        if (tw_board_is_flying(link, *placed) && tw_board_holds(link, *placed)) {
            return true;
        }
    }
    return false;
}

// The items that the aircraft may yet fly.
typedef struct {
    size_t first, end;
    bool is_open; // it would run on into whatever is written after them
} reach;

static reach find_reach(const tw_linked_vehicle *link) {
    const tw_item_list *board = &link->board;
    size_t current = current_item(link);
    const reach all = {1, board->count, true};
    for (size_t i = current; i < board->count; i++) {
        uint16_t command = board->items[i].command;
        if (command == TW_MAV_JUMP || command == TW_MAV_JUMP_TO_TAG) {
            return all;
        }
        if (tw_mav_ends_mission(command)) {
            // The revision in flight stays whole, so that it can be recognised when it is read.
            // Of another mission, the item before is kept for a plane that aborts its landing.
            bool is_ours = tw_board_is_flying(link, link->flying);
            return (reach){is_ours ? link->flying.base : current - (current > 1), i + 1, false};
        }
    }
    return all;
}

static size_t room_after(reach used) {
    size_t taken = used.end + used.is_open;
    return taken < TW_ARDUPILOT_MAX_ITEMS ? TW_ARDUPILOT_MAX_ITEMS - taken : 0;
}

size_t tw_vehicle_room(const tw_linked_vehicle *link) {
    const size_t half = TW_ARDUPILOT_MAX_ITEMS / 2;
    if (link->aircraft.firmware != TW_FIRMWARE_ARDUPILOT) {
        return TW_PX4_MAX_ITEMS;
    }
    if (!link->aircraft.armed || !link->knows_board) {
        return half;
    }
    reach used = find_reach(link);
    size_t room = used.first > room_after(used) ? used.first : room_after(used) + 1;
    return room < half ? room : half;
}

static void lay(tw_linked_vehicle *link, size_t base) {
    const tw_item_list *items = &link->staged.orders->items;
    link->staged.base = base;
    memcpy(&link->image.items[base], items->items, items->count * sizeof *items->items);
    if (link->image.count < base + items->count) {
        link->image.count = base + items->count;
    }
}

// ArduPilot puts its real home in the place of item 0.
static void begin_image(tw_linked_vehicle *link) {
    link->image.items[0] = (tw_mavlink_item){.command = TW_MAV_WAYPOINT, .autocontinue = 1};
    link->image.count = tw_board_first(link);
}

void tw_board_lay_alone(tw_linked_vehicle *link) {
    begin_image(link);
    lay(link, link->image.count);
}

bool tw_board_lay_beside(tw_linked_vehicle *link, size_t *first) {
    size_t count = link->staged.orders->items.count;
    reach used = find_reach(link);
    bool fits_before = count < used.first;
    if (!fits_before && count > room_after(used)) {
        return false;
    }
    link->image = link->board;
    *first = fits_before ? 1 : used.end;
    if (link->image.count == 0) {
        begin_image(link);
    }
    size_t base = *first ? *first : 1;
    if (!fits_before && used.is_open) {
        link->image.items[base++] = TW_GUARD_ITEM;
    }
    lay(link, base);
    return true;
}
