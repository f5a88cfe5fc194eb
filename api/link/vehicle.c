#include "api/link/vehicle.h"

#include "api/link/board.h"
#include "api/link/commands.h"
#include "planners/verify/path.h"
#include "proto/mavlink.h"
#include "service/log.h"

enum {
    ARDUPILOT_WINDOW = 4 // PX4 wants its items asked for one at a time
};
static const double SILENT_AFTER_S = 5, RETRY_AFTER_S = 1, SWITCH_AGAIN_AFTER_S = 0.4;
// Reports that were on their way when a step ended are not taken to contradict it.
static const double SETTLE_S = 2;
// A plane begins a turn, and a copter brakes, about this long before the place.
static const double ANTICIPATION_S = 2.5;
// A mission that takes off is not given to an aircraft that stands further from its start.
static const double LAUNCH_WITHIN_M = 100;

#define SAY(link, level, event, ...)                                                               \
    tw_log(level, event, TW_LOG_TEXT("flight_id", (link)->flight_id), __VA_ARGS__)

// Says why nothing is being uploaded, unless that was the last thing said. Always false.
static bool complain(tw_linked_vehicle *link, const char *complaint) {
    if (link->complaint != complaint) {
        link->complaint = complaint;
        SAY(link, TW_LOG_WARN, "not_uploaded", TW_LOG_TEXT("reason", complaint));
    }
    return false;
}

// Puts orders back to be uploaded again, unless there are newer ones.
static void want_again(tw_linked_vehicle *link, tw_placed_orders *placed) {
    if (link->wanted) {
        tw_orders_free(placed->orders);
    } else {
        link->wanted = placed->orders;
    }
    placed->orders = NULL;
}

// Drops whatever is under way. What is on board must then be read again.
static void forget_board(tw_linked_vehicle *link) {
    link->transfer.phase = TW_TRANSFER_IDLE;
    link->step = TW_LINK_SETTLED;
    link->knows_board = false;
    want_again(link, &link->staged);
    if (!link->aircraft.armed) {
        want_again(link, &link->flying);
    }
}

void tw_vehicle_give(tw_linked_vehicle *link, tw_orders *orders) {
    tw_orders_free(link->wanted);
    link->wanted = orders;
}

void tw_vehicle_release(tw_linked_vehicle *link) {
    tw_link_restore_speed(link);
    tw_orders_free(link->wanted);
    tw_orders_free(link->staged.orders);
    tw_orders_free(link->flying.orders);
    link->wanted = link->staged.orders = link->flying.orders = NULL;
}

static void take_up_staged(tw_linked_vehicle *link, double now_s) {
    tw_orders_free(link->flying.orders);
    link->flying = link->staged;
    link->staged.orders = NULL;
    link->step = TW_LINK_SETTLED;
    link->settled_at_s = now_s;
    link->progress_at_s = 0;
    link->complaint = NULL;
    link->fence_is_due = link->writes_fence && link->flying.orders->items.count > 0;
    const tw_orders *orders = link->flying.orders;
    SAY(link, TW_LOG_INFO, orders->items.count ? "on_board" : "grounded",
        TW_LOG_NUMBER("revision", orders->revision), TW_LOG_NUMBER("items", orders->items.count),
        TW_LOG_NUMBER("first_item", link->flying.base));
}

// The item of the staged orders that the aircraft should fly to now.
static size_t find_entry(const tw_linked_vehicle *link, double now_s) {
    const tw_orders *orders = link->staged.orders;
    if (!tw_aircraft_is_airborne(&link->aircraft)) {
        return 0;
    }
    double due_s = now_s - orders->timetable.depart_s;
    double progress_s =
        tw_orders_progress_s(orders, &link->aircraft, (tw_range){0, INFINITY}, due_s);
    return tw_orders_entry(orders, progress_s + ANTICIPATION_S);
}

// A revision leaves the old path at its first point, so until then the old mission is right.
static bool is_due(const tw_linked_vehicle *link, const tw_orders *orders, double now_s) {
    const tw_linked_aircraft *aircraft = &link->aircraft;
    if (orders->is_urgent || !tw_aircraft_is_airborne(aircraft) || !link->flying.orders ||
        !tw_board_is_flying(link, link->flying) ||
        now_s + ANTICIPATION_S >= orders->timetable.depart_s) {
        return true;
    }
    // An aircraft that is early gets there sooner.
    double reached_s = link->flying.orders->timetable.depart_s + link->progress_s;
    return link->progress_at_s > 0 &&
           reached_s + now_s - link->progress_at_s + ANTICIPATION_S >= orders->timetable.depart_s;
}

static void write_image(tw_linked_vehicle *link, size_t first, size_t end, double now_s) {
    link->step = TW_LINK_WRITING;
    if (link->aircraft.firmware == TW_FIRMWARE_ARDUPILOT && !link->cannot_patch) {
        tw_transfer_patch(&link->transfer, &link->image, first, end, now_s);
    } else {
        tw_transfer_write(&link->transfer, TW_MAVLINK_MISSION, &link->image, tw_board_first(link),
                          now_s);
    }
}

static void upload_on_ground(tw_linked_vehicle *link, double now_s) {
    tw_orders_free(link->flying.orders);
    link->flying.orders = NULL;
    tw_board_lay_alone(link);
    if (link->aircraft.firmware == TW_FIRMWARE_PX4) {
        link->image.items[0].current = 1;
        write_image(link, 0, link->image.count, now_s);
        return;
    }
    link->image.items[1] = TW_GUARD_ITEM;
    link->image.count += link->image.count == 1;
    link->step = TW_LINK_GUARDING;
    tw_transfer_write(&link->transfer, TW_MAVLINK_MISSION, &link->image, true, now_s);
}

static void upload_armed(tw_linked_vehicle *link, double now_s) {
    size_t first = 0;
    if (tw_board_find(link, &link->staged)) {
        take_up_staged(link, now_s);
    } else if (link->aircraft.firmware == TW_FIRMWARE_PX4) {
        tw_board_lay_alone(link);
        link->image.items[find_entry(link, now_s)].current = 1;
        write_image(link, 0, link->image.count, now_s);
    } else if (tw_board_lay_beside(link, &first)) {
        write_image(link, first, link->staged.base + link->staged.orders->items.count, now_s);
    } else {
        complain(link, "the revision does not fit beside the mission in flight");
        link->needs_smaller = true;
        tw_orders_free(link->staged.orders);
        link->staged.orders = NULL;
    }
}

static bool may_upload(tw_linked_vehicle *link, double now_s) {
    const tw_linked_aircraft *aircraft = &link->aircraft;
    const tw_orders *orders = link->wanted;
    if (orders->items.count == 0) {
        return !aircraft->armed ||
               complain(link, "the flight has no plan, and the aircraft is armed: take over");
    }
    if (orders->has_wings != aircraft->has_wings) {
        return complain(link, "the flight was planned for another type of aircraft");
    }
    if (aircraft->position.at_s == 0) {
        return complain(link, "the aircraft has not reported a position");
    }
    tw_geo start = tw_point_place(orders->timetable.points);
    if (!tw_aircraft_is_airborne(aircraft) && tw_orders_take_off(orders) &&
        tw_geo_distance_m(aircraft->place, start, NULL) > LAUNCH_WITHIN_M) {
        return complain(link, "the aircraft stands more than 100 m from the flight's start");
    }
    // PX4 flies a mission as soon as it has it.
    double upload_s = (double)orders->items.count * link->transfer.round_trip_s;
    return aircraft->firmware != TW_FIRMWARE_PX4 || is_due(link, orders, now_s + upload_s);
}

// Whether the autopilot's reports belie what the link believes to be on board.
static bool board_is_in_doubt(const tw_linked_vehicle *link) {
    const tw_linked_aircraft *aircraft = &link->aircraft;
    // ArduPilot leaves home out of its total.
    bool total_differs =
        aircraft->item_total && aircraft->item_total + tw_board_first(link) != link->board.count;
    return link->flying.orders && link->flying.orders->items.count > 0 &&
           aircraft->progress.at_s > link->settled_at_s + SETTLE_S &&
           (total_differs || !tw_board_is_flying(link, link->flying));
}

static void begin_step(tw_linked_vehicle *link, double now_s) {
    const tw_linked_aircraft *aircraft = &link->aircraft;
    if (link->knows_board && board_is_in_doubt(link)) {
        forget_board(link);
    }
    if (aircraft->armed && !link->knows_board) {
        link->step = TW_LINK_READING;
        tw_transfer_read(&link->transfer, &link->board, now_s);
    } else if (link->wanted && may_upload(link, now_s)) {
        link->staged.orders = link->wanted;
        link->wanted = NULL;
        (aircraft->armed ? upload_armed : upload_on_ground)(link, now_s);
    } else if (link->fence_is_due && link->flying.orders) {
        link->step = TW_LINK_FENCING;
        tw_transfer_write(&link->transfer, TW_MAVLINK_FENCE, &link->flying.orders->fence, false,
                          now_s);
    }
}

static void judge_board(tw_linked_vehicle *link, double now_s) {
    link->knows_board = true;
    link->step = TW_LINK_SETTLED;
    link->settled_at_s = now_s;
    if (!link->flying.orders) {
        return;
    }
    // A write that was broken off may have gone through after all.
    tw_placed_orders wanted = {link->wanted, 0};
    bool holds = tw_board_holds(link, link->flying);
    if (!holds && tw_aircraft_is_airborne(&link->aircraft) &&
        !(link->wanted && tw_board_find(link, &wanted))) {
        link->was_replaced = true;
        tw_orders_free(link->flying.orders);
        link->flying.orders = NULL;
    } else if (!holds || link->wanted) {
        if (!holds || !tw_board_is_flying(link, link->flying)) {
            want_again(link, &link->flying);
        }
    } else if (!tw_board_is_flying(link, link->flying) && link->flying.orders->items.count > 0) {
        // The mission was restarted, or wound back into an old revision.
        link->staged = link->flying;
        link->flying.orders = NULL;
        link->step = TW_LINK_STAGED;
    }
}

static void finish_transfer(tw_linked_vehicle *link, double now_s) {
    if (link->step == TW_LINK_READING) {
        judge_board(link, now_s);
    } else if (link->step == TW_LINK_GUARDING && link->staged.orders->items.count > 0) {
        link->image.items[1] = link->staged.orders->items.items[0];
        write_image(link, 1, 2, now_s);
    } else if (link->step == TW_LINK_FENCING) {
        link->step = TW_LINK_RALLYING;
        tw_transfer_write(&link->transfer, TW_MAVLINK_RALLY, &link->flying.orders->rally, false,
                          now_s);
    } else if (link->step == TW_LINK_RALLYING) {
        link->step = TW_LINK_SETTLED;
        link->fence_is_due = false;
        SAY(link, TW_LOG_INFO, "fence_on_board",
            TW_LOG_NUMBER("fence_items", link->flying.orders->fence.count),
            TW_LOG_NUMBER("rally_points", link->flying.orders->rally.count));
    } else {
        link->board = link->image;
        link->knows_board = true;
        link->step = TW_LINK_STAGED;
    }
}

static void fail_transfer(tw_linked_vehicle *link, double now_s) {
    SAY(link, TW_LOG_WARN, "transfer_failed", TW_LOG_TEXT("reason", link->transfer.failure));
    link->retry_at_s = now_s + RETRY_AFTER_S;
    if (link->step == TW_LINK_FENCING || link->step == TW_LINK_RALLYING) {
        link->step = TW_LINK_SETTLED;
        return;
    }
    // Some builds and some routers do not pass partial lists. Whole lists are slower, and as safe.
    if (link->step == TW_LINK_WRITING && !link->has_patched) {
        link->cannot_patch = !link->cannot_patch;
    }
    forget_board(link);
}

static void switch_over(tw_linked_vehicle *link, double now_s) {
    const tw_linked_aircraft *aircraft = &link->aircraft;
    const tw_orders *orders = link->staged.orders;
    if (link->step == TW_LINK_STAGED) {
        if (orders->items.count == 0) {
            take_up_staged(link, now_s);
        } else if (link->wanted && link->wanted->timetable.depart_s <= orders->timetable.depart_s &&
                   aircraft->firmware == TW_FIRMWARE_ARDUPILOT) {
            want_again(link, &link->staged); // the newer revision voids this one
            link->step = TW_LINK_SETTLED;
        } else if (aircraft->firmware == TW_FIRMWARE_PX4 || is_due(link, orders, now_s)) {
            link->step = TW_LINK_SWITCHING;
            link->switch_sent_at_s = 0;
        }
    }
    if (link->step != TW_LINK_SWITCHING) {
        return;
    }
    bool answered = link->switch_sent_at_s > 0 && aircraft->progress.at_s > link->switch_sent_at_s;
    if (answered && tw_board_is_flying(link, link->staged) &&
        (aircraft->armed || aircraft->current_item <= link->staged.base + 1)) {
        take_up_staged(link, now_s);
    } else if (link->switch_sent_at_s == 0 ||
               now_s - link->switch_sent_at_s > SWITCH_AGAIN_AFTER_S * (answered ? 1 : 3)) {
        link->switch_sent_at_s = now_s;
        tw_link_set_current(link, link->staged.base + find_entry(link, now_s));
    }
}

// Notes whether the aircraft can be heard, and whether a pilot has it. False unless it is ours.
static bool watch_aircraft(tw_linked_vehicle *link, double now_s) {
    const tw_linked_aircraft *aircraft = &link->aircraft;
    bool is_airborne = tw_aircraft_is_airborne(aircraft);
    bool is_silent = now_s - aircraft->heartbeat.at_s > SILENT_AFTER_S;
    bool is_yielding = is_airborne && (aircraft->mode != TW_MODE_MISSION || link->was_replaced);
    if (is_silent != link->is_silent && aircraft->heartbeat.at_s > 0) {
        SAY(link, is_silent ? TW_LOG_WARN : TW_LOG_INFO, is_silent ? "silent" : "connected",
            TW_LOG_NUMBER("system", link->uplink.target.system));
        forget_board(link);
    }
    if (is_yielding != link->is_yielding) {
        const char *reason = link->was_replaced ? "somebody else changed the mission on board"
                                                : "the aircraft is not in its mission mode";
        SAY(link, TW_LOG_WARN, is_yielding ? "yielded" : "resumed",
            TW_LOG_TEXT("reason", is_yielding ? reason : NULL));
        forget_board(link);
        link->progress_at_s = 0;
    }
    link->is_silent = is_silent;
    link->is_yielding = is_yielding;
    link->has_flown |= is_airborne;
    if (!is_silent && !aircraft->firmware) {
        return complain(link, "the autopilot is neither ArduPilot nor PX4");
    }
    return !is_silent && !is_yielding && aircraft->progress.at_s > 0 &&
           (is_airborne || !link->has_flown) && !(link->is_over && aircraft->armed);
}

void tw_vehicle_tick(tw_linked_vehicle *link, double now_s) {
    tw_transfer *transfer = &link->transfer;
    bool is_ours = watch_aircraft(link, now_s);
    tw_link_greet(link, now_s);
    if (!is_ours) {
        return;
    }
    transfer->uplink = &link->uplink;
    transfer->window = link->aircraft.firmware == TW_FIRMWARE_ARDUPILOT ? ARDUPILOT_WINDOW : 1;
    // An aircraft that is armed meanwhile must not have the items in front of it overwritten.
    if (link->step == TW_LINK_GUARDING && link->aircraft.armed) {
        forget_board(link);
    }
    tw_transfer_tick(transfer, now_s);
    bool transfers = link->step != TW_LINK_SETTLED && link->step != TW_LINK_STAGED &&
                     link->step != TW_LINK_SWITCHING;
    if (transfers && !tw_transfer_is_busy(transfer)) {
        (transfer->phase == TW_TRANSFER_FAILED ? fail_transfer : finish_transfer)(link, now_s);
    }
    if (link->step == TW_LINK_STAGED || link->step == TW_LINK_SWITCHING) {
        switch_over(link, now_s);
    }
    if (link->step == TW_LINK_SETTLED && now_s >= link->retry_at_s && !link->was_replaced) {
        begin_step(link, now_s);
    }
    tw_link_hold_timetable(link, now_s);
}

void tw_vehicle_receive(tw_linked_vehicle *link, const tw_mavlink_message *message, double now_s) {
    if (tw_aircraft_update(&link->aircraft, message, now_s)) {
        SAY(link, TW_LOG_WARN, "restarted", TW_LOG_NUMBER("system", link->uplink.target.system));
        link->streams_at_s = 0;
        forget_board(link);
    }
    // A pilot's change of mode stops a transfer before it sends anything more.
    if (message->id == TW_MSG_HEARTBEAT) {
        tw_vehicle_tick(link, now_s);
    }
    bool was_patching = link->transfer.phase == TW_TRANSFER_PATCHING;
    tw_transfer_receive(&link->transfer, message, now_s);
    link->has_patched |= was_patching && link->transfer.phase == TW_TRANSFER_IDLE;
}
