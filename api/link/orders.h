// One revision of a flight, as the link puts it on board: the service's `mission` export, read.
#pragma once

#include <jansson.h>

#include "api/link/aircraft.h"
#include "api/link/transfer.h"
#include "planners/base/arena.h"
#include "planners/world/airspace.h"

typedef struct {
    double t_s;       // when the timetable has the item finished
    double speed_mps; // in the autopilot's terms; 0 where the speed is not to be changed
} tw_item_timing;

typedef struct {
    tw_arena arena;
    uint32_t revision;
    bool has_wings;
    bool is_urgent;                   // the revision before it is void already
    tw_item_list items, fence, rally; // no items: the flight is to stay on the ground
    tw_item_timing timing[TW_MAX_LINK_ITEMS];
    tw_plan timetable;
    tw_range speed_mps; // that the link may ask for
    double capacity_wh; // 0 if unknown
} tw_orders;

// Both give null on failure. The result is released with tw_orders_free, which takes null too.
tw_orders *tw_orders_read(const json_t *mission, tw_error *error);
tw_orders *tw_orders_to_stay(uint32_t revision);
void tw_orders_free(tw_orders *orders);

bool tw_orders_take_off(const tw_orders *orders);

// The time at which the timetable has the aircraft where it now is. Only the times in `window` are
// searched. Where the path passes a place twice, the time nearer to `expected_s` is taken.
double tw_orders_progress_s(const tw_orders *orders, const tw_linked_aircraft *aircraft,
                            tw_range window, double expected_s);
// The times that an aircraft can be at while it flies to an item.
tw_range tw_orders_window(const tw_orders *orders, size_t item);
// The first item that is still to be flown at a time, with the commands that lead up to it.
size_t tw_orders_entry(const tw_orders *orders, double t_s);
