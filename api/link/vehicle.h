// Keeps one autopilot flying the newest revision of one flight. It has no I/O and no clock.
//
// ArduPilot flies a mission while it is being replaced. So in flight a new revision is written into
// items that the aircraft cannot reach, read back, and only then made current. On the ground the
// first item is a guard that prevents a take-off, and it is replaced last. PX4 swaps whole missions
// in one step by itself. Nothing here arms an aircraft or changes its mode.
#pragma once

#include "api/link/orders.h"

typedef enum {
    TW_LINK_SETTLED, // nothing is under way
    TW_LINK_READING,
    TW_LINK_GUARDING, // a whole mission is being written, behind its guard
    TW_LINK_WRITING,
    TW_LINK_STAGED,    // a revision is on board, and its time has not come
    TW_LINK_SWITCHING, // the autopilot is being told to fly it
    TW_LINK_FENCING,
    TW_LINK_RALLYING,
} tw_link_step;

// A revision, and the index on board of its first item.
typedef struct {
    tw_orders *orders;
    size_t base;
} tw_placed_orders;

typedef struct {
    // The owner sets these, and zeroes the rest.
    const char *flight_id;
    tw_uplink uplink;
    bool writes_fence;

    tw_linked_aircraft aircraft;
    tw_transfer transfer;
    tw_link_step step;
    tw_item_list board, image; // what is on board, and what is being written
    bool knows_board;
    bool cannot_patch, has_patched;
    tw_orders *wanted; // the newest revision, until it is staged
    tw_placed_orders staged, flying;
    bool needs_smaller; // `wanted` was dropped since it did not fit; the owner asks again
    bool fence_is_due;
    bool is_silent, is_yielding;
    bool was_replaced; // somebody else changed the mission in flight
    bool has_flown, is_over;
    const char *complaint;
    double retry_at_s, greeted_at_s, streams_at_s, switch_sent_at_s, settled_at_s;
    double progress_s, progress_at_s; // on the timetable of `flying`
    double speed_mps, speed_at_s;     // as last commanded
    size_t speed_item;
} tw_linked_vehicle;

// Times are Unix seconds. The message must come from this vehicle's autopilot.
void tw_vehicle_receive(tw_linked_vehicle *link, const tw_mavlink_message *message, double now_s);
// Call it at least ten times a second.
void tw_vehicle_tick(tw_linked_vehicle *link, double now_s);
// Takes ownership of a new revision.
void tw_vehicle_give(tw_linked_vehicle *link, tw_orders *orders);
// The most items that the next revision may have, counted as `max_waypoints` counts them.
size_t tw_vehicle_room(const tw_linked_vehicle *link);
// Leaves the aircraft at its mission's own speed, and frees all orders.
void tw_vehicle_release(tw_linked_vehicle *link);
