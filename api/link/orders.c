#include "api/link/orders.h"

#include <stdlib.h>
#include <string.h>

#include "api/client/client.h"
#include "api/rfc3339.h"
#include "planners/verify/path.h"
#include "proto/mavlink.h"
#include "proto/message.h"

// An aircraft leaves an item before it gets there, and a model's times are not exact.
static const double WINDOW_MARGIN_S = 8;
// What a second's difference from the expected time counts for, beside a metre off the path.
static const double METRES_PER_S = 0.3;

static bool is_malformed(tw_error *error) {
    return tw_fail(error, TW_ERROR_INTERNAL, "bad_answer", NULL,
                   "the server's mission is not one that this link can read");
}

// The export leaves out a parameter that is not a number.
static float parameter(const json_t *item, const char *name) {
    const json_t *value = json_object_get(item, name);
    return value ? (float)json_number_value(value) : NAN;
}

static bool read_items(const json_t *list, tw_mavlink_list_type type, tw_item_list *items,
                       tw_item_timing *timing) {
    items->count = json_array_size(list);
    // The link needs room for a home, and for a guard after a mission that it did not write.
    if (items->count + 2 > TW_MAX_LINK_ITEMS) {
        return false;
    }
    for (size_t i = 0; i < items->count; i++) {
        const json_t *item = json_array_get(list, i);
        double lat = tw_answer_number(item, "lat"), lon = tw_answer_number(item, "lon");
        if (fabs(lat) > 90 || fabs(lon) > 180) {
            return false;
        }
        items->items[i] = (tw_mavlink_item){
            .parameters = {parameter(item, "param1"), parameter(item, "param2"),
                           parameter(item, "param3"), parameter(item, "param4")},
            .lat_e7 = (int32_t)lrint(lat * TW_MAVLINK_PER_DEG),
            .lon_e7 = (int32_t)lrint(lon * TW_MAVLINK_PER_DEG),
            .alt_m = (float)tw_answer_number(item, "alt_m"),
            .command = (uint16_t)json_integer_value(json_object_get(item, "command")),
            .frame = (uint8_t)json_integer_value(json_object_get(item, "frame")),
            .autocontinue = 1,
            .list_type = type};
        if (timing) {
            timing[i] = (tw_item_timing){tw_answer_number(item, "t_s"),
                                         tw_answer_number(item, "speed_mps")};
        }
    }
    return true;
}

static bool read_timetable(const json_t *mission, tw_orders *orders, tw_error *error) {
    const json_t *points = json_object_get(mission, "timetable");
    Google__Protobuf__Timestamp depart_at;
    tw_plan *plan = &orders->timetable;
    plan->count = json_array_size(points);
    if (plan->count < 2 || !tw_rfc3339_read(tw_answer_text(mission, "depart_at"), &depart_at)) {
        return is_malformed(error);
    }
    plan->depart_s = tw_timestamp_seconds(&depart_at, 0);
    plan->points = TW_NEW(&orders->arena, tw_point, plan->count);
    for (size_t i = 0; plan->points && i < plan->count; i++) {
        const json_t *point = json_array_get(points, i);
        plan->points[i] = (tw_point){.t_s = tw_answer_number(point, "t_s"),
                                     .lat = tw_answer_number(point, "lat"),
                                     .lon = tw_answer_number(point, "lon"),
                                     .alt_m = tw_answer_number(point, "alt_m")};
    }
    return plan->points || tw_no_memory(error);
}

static bool read_orders(const json_t *mission, tw_orders *orders, tw_error *error) {
    orders->revision = (uint32_t)json_integer_value(json_object_get(mission, "revision"));
    orders->has_wings = strcmp(tw_answer_text(mission, "vehicle_type"), "multirotor") != 0;
    orders->speed_mps = (tw_range){tw_answer_number(mission, "min_speed_mps"),
                                   tw_answer_number(mission, "max_speed_mps")};
    orders->capacity_wh = tw_answer_number(mission, "capacity_wh");
    if (!read_items(json_object_get(mission, "items"), TW_MAVLINK_MISSION, &orders->items,
                    orders->timing) ||
        !read_items(json_object_get(mission, "fence"), TW_MAVLINK_FENCE, &orders->fence, NULL) ||
        !read_items(json_object_get(mission, "rally"), TW_MAVLINK_RALLY, &orders->rally, NULL) ||
        orders->items.count == 0 ||
        !tw_mav_ends_mission(orders->items.items[orders->items.count - 1].command)) {
        return is_malformed(error);
    }
    return read_timetable(mission, orders, error);
}

tw_orders *tw_orders_to_stay(uint32_t revision) {
    tw_orders *orders = calloc(1, sizeof *orders);
    if (orders) {
        orders->revision = revision;
    }
    return orders;
}

tw_orders *tw_orders_read(const json_t *mission, tw_error *error) {
    tw_orders *orders = tw_orders_to_stay(0);
    if (orders ? read_orders(mission, orders, error) : tw_no_memory(error)) {
        return orders;
    }
    tw_orders_free(orders);
    return NULL;
}

void tw_orders_free(tw_orders *orders) {
    if (orders) {
        tw_arena_free(&orders->arena);
    }
    free(orders);
}

bool tw_orders_take_off(const tw_orders *orders) {
    uint16_t first = orders->items.count ? orders->items.items[0].command : 0;
    return first == TW_MAV_TAKE_OFF || first == TW_MAV_VTOL_TAKE_OFF;
}

static tw_xyz offset_of(const tw_frame *frame, double alt_m, const tw_point *point) {
    tw_xy flat = tw_frame_from_geo(frame, tw_point_place(point));
    return (tw_xyz){flat.x, flat.y, point->alt_m - alt_m};
}

double tw_orders_progress_s(const tw_orders *orders, const tw_linked_aircraft *aircraft,
                            tw_range window, double expected_s) {
    const tw_plan *plan = &orders->timetable;
    const tw_frame frame = tw_frame_at(aircraft->place);
    double least_cost = INFINITY, best_s = expected_s;
    size_t step = tw_plan_step(plan, tw_plan_position(plan, window.low));
    for (; step + 1 < plan->count && plan->points[step].t_s <= window.high; step++) {
        const tw_point *ends = &plan->points[step];
        tw_xyz from = offset_of(&frame, aircraft->alt_m, &ends[0]);
        tw_xyz along = tw_xyz_sub(offset_of(&frame, aircraft->alt_m, &ends[1]), from);
        double squared = tw_xyz_dot(along, along), span_s = ends[1].t_s - ends[0].t_s;
        // In a hover, the place says nothing about the time.
        double share = squared > 1e-2 * span_s * span_s ? -tw_xyz_dot(from, along) / squared
                                                        : (expected_s - ends[0].t_s) / span_s;
        share = tw_clamp(share, 0, 1);
        double t_s = ends[0].t_s + share * span_s;
        double cost = tw_xyz_length(tw_xyz_add(from, tw_xyz_scale(along, share))) +
                      METRES_PER_S * fabs(t_s - expected_s);
        if (cost < least_cost) {
            least_cost = cost;
            best_s = t_s;
        }
    }
    return best_s;
}

static bool navigates(const tw_orders *orders, size_t item) {
    return orders->items.items[item].command <= TW_MAV_LAST_NAVIGATION;
}

tw_range tw_orders_window(const tw_orders *orders, size_t item) {
    size_t before = item;
    while (before > 0 && !navigates(orders, before - 1)) {
        before--;
    }
    return (tw_range){(before ? orders->timing[before - 1].t_s : 0) - WINDOW_MARGIN_S,
                      orders->timing[item].t_s + WINDOW_MARGIN_S};
}

size_t tw_orders_entry(const tw_orders *orders, double t_s) {
    size_t entry = 0;
    for (size_t i = 0; i + 1 < orders->items.count; i++) {
        // A landing glides down from the item before it, so that item is never skipped.
        uint16_t next = orders->items.items[i + 1].command;
        if (navigates(orders, i) && (orders->timing[i].t_s > t_s || next == TW_MAV_LAND)) {
            break;
        }
        entry = navigates(orders, i) ? i + 1 : entry;
    }
    return entry;
}
