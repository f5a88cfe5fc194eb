// MAVLink frames, and the parts of the link that need no autopilot.
#include <stdlib.h>
#include <string.h>

#include "api/link/board.h"
#include "api/link/commands.h"
#include "planners/base/random.h"
#include "planners/mission/autopilot.h"
#include "proto/mavlink.h"
#include "tests/unit/support/check.h"

// node-mavlink 2.3 wrote this heartbeat, and signed it with "correct horse" at the start of 2030.
static const uint8_t SIGNED_HEARTBEAT[] = {
    0xFD, 0x07, 0x01, 0x00, 0x00, 0x01, 0x01, 0x00, 0x00, 0x00, 0x03, 0x00, 0x00, 0x00, 0x02, 0x03,
    0x81, 0x61, 0x92, 0x07, 0x00, 0x90, 0x0D, 0xDE, 0x0D, 0x2B, 0x34, 0x6B, 0xA3, 0xBF, 0x9C, 0xB4};
static const double SIGNED_AT_S = 1893456000;

static tw_mavlink_found read_signed(tw_mavlink_signing *signing, const uint8_t *frame) {
    tw_mavlink_message message;
    size_t length;
    return tw_mavlink_read(frame, sizeof SIGNED_HEARTBEAT, signing, &message, &length);
}

static void trusts_a_signed_frame_once_and_only_while_it_is_fresh(void **state) {
    (void)state;
    tw_mavlink_signing signing = {0};
    tw_mavlink_key_of("correct horse", signing.key);
    tw_mavlink_signing later = signing;
    tw_mavlink_set_time(&signing, SIGNED_AT_S + 59);
    tw_mavlink_set_time(&later, SIGNED_AT_S + 61);
    for (size_t bit = 0; bit < 8 * sizeof SIGNED_HEARTBEAT; bit++) {
        uint8_t damaged[sizeof SIGNED_HEARTBEAT];
        memcpy(damaged, SIGNED_HEARTBEAT, sizeof damaged);
        damaged[bit / 8] ^= 1U << bit % 8;
        assert_int_not_equal(read_signed(&signing, damaged), TW_MAVLINK_MESSAGE);
    }
    assert_int_equal(read_signed(&signing, SIGNED_HEARTBEAT), TW_MAVLINK_MESSAGE);
    assert_int_equal(read_signed(&signing, SIGNED_HEARTBEAT), TW_MAVLINK_UNTRUSTED);
    assert_int_equal(read_signed(&later, SIGNED_HEARTBEAT), TW_MAVLINK_UNTRUSTED);
}

static void count_message(void *context, const tw_mavlink_message *message) {
    size_t *count = context;
    assert_int_equal(message->payload.item.seq, (*count)++);
}

static void finds_every_frame_among_noise_however_the_bytes_arrive(void **state) {
    (void)state;
    enum {
        FRAMES = 500
    };
    static uint8_t stream[FRAMES * 60];
    tw_random random = {1};
    size_t size = 0, count = 0;
    for (size_t i = 0; i < FRAMES; i++) {
        tw_mavlink_message message = tw_mavlink_message_of(TW_MSG_MISSION_ITEM_INT);
        message.payload.item.seq = (uint16_t)i;
        for (int noise = (int)tw_random_between(&random, 0, 8); noise > 0; noise--) {
            stream[size++] = (uint8_t)tw_random_between(&random, 0, 0xFD);
        }
        size += tw_mavlink_write(&message, NULL, stream + size);
    }
    tw_mavlink_reader reader = {count_message, .context = &count};
    for (size_t used = 0, arrived = 0; arrived < size;) {
        arrived = (size_t)tw_min((double)arrived + tw_random_between(&random, 1, 90), (double)size);
        used += tw_mavlink_read_all(&reader, stream + used, arrived - used, false);
    }
    assert_int_equal(count, FRAMES);
}

static tw_orders *orders_of(size_t count) {
    tw_orders *orders = tw_orders_to_stay(1);
    orders->items.count = count;
    for (size_t i = 0; i < count; i++) {
        orders->items.items[i].command = i + 1 < count ? TW_MAV_WAYPOINT : TW_MAV_LAND;
    }
    return orders;
}

static void revisions_always_fit_and_never_touch_the_one_in_flight(void **state) {
    (void)state;
    tw_linked_vehicle *link = calloc(1, sizeof *link);
    link->aircraft = (tw_linked_aircraft){.firmware = TW_FIRMWARE_ARDUPILOT, .armed = true};
    link->knows_board = true;
    link->staged.orders = orders_of(300);
    tw_board_lay_alone(link);
    tw_random random = {2};
    for (int i = 0; i < 2000; i++) {
        tw_orders_free(link->flying.orders);
        link->board = link->image;
        link->flying = link->staged;
        size_t base = link->flying.base, end = base + link->flying.orders->items.count, first;
        link->aircraft.current_item = (size_t)tw_random_between(&random, (double)base, (double)end);
        size_t room = tw_vehicle_room(link) - 1;
        assert_true(room >= 160);
        size_t count = i % 3 ? (size_t)tw_random_between(&random, 1, (double)room) : room;
        link->staged.orders = orders_of(count);
        assert_true(tw_board_lay_beside(link, &first));
        assert_true(first >= end || link->staged.base + count <= base);
        assert_true(first >= 1 && link->image.count <= TW_ARDUPILOT_MAX_ITEMS);
    }
    tw_vehicle_release(link);
    free(link);
}

static void a_foreign_mission_with_no_end_gets_a_guard(void **state) {
    (void)state;
    tw_linked_vehicle *link = calloc(1, sizeof *link);
    link->aircraft = (tw_linked_aircraft){.firmware = TW_FIRMWARE_ARDUPILOT, .current_item = 2};
    link->board.count = 4;
    link->staged.orders = orders_of(3);
    size_t first;
    assert_true(tw_board_lay_beside(link, &first));
    assert_int_equal(first, 4);
    assert_int_equal(link->image.items[4].command, TW_MAV_LOITER_FOREVER);
    assert_int_equal(link->staged.base, 5);
    tw_vehicle_release(link);
    free(link);
}

static void keep_speed(void *context, tw_mavlink_message *message) {
    *(double *)context = message->payload.command.parameters[1];
}

// The timetable runs north along a meridian at 20 m/s.
static double speed_when_late(double late_s) {
    const tw_geo start = {47, 8};
    const double depart_s = 1e9;
    double speed_mps = 0;
    tw_point points[] = {{.lat = start.lat, .lon = start.lon},
                         {.t_s = 100, .lat = tw_geo_travel(start, 0, 2000).lat, .lon = start.lon}};
    tw_linked_vehicle *link = calloc(1, sizeof *link);
    tw_orders *orders = link->flying.orders = orders_of(2);
    orders->timetable = (tw_plan){.depart_s = depart_s, .points = points, .count = 2};
    orders->timing[0] = (tw_item_timing){100, 20};
    orders->speed_mps = (tw_range){16, 26};
    link->uplink = (tw_uplink){keep_speed, .context = &speed_mps};
    link->aircraft = (tw_linked_aircraft){.position.at_s = depart_s + 50 + late_s,
                                          .mode = TW_MODE_MISSION,
                                          .armed = true,
                                          .above_home_m = 50,
                                          .place = tw_geo_travel(start, 0, 1000)};
    tw_link_hold_timetable(link, link->aircraft.position.at_s);
    double held_mps = speed_mps;
    tw_vehicle_release(link);
    assert_between(speed_mps, 20, 20);
    free(link);
    return held_mps;
}

static void speed_makes_up_lateness_within_the_vehicles_range(void **state) {
    (void)state;
    assert_between(speed_when_late(0), 19.99, 20.01);
    assert_between(speed_when_late(1.2), 21.99, 22.01);
    assert_between(speed_when_late(-1.2), 17.99, 18.01);
    assert_between(speed_when_late(30), 26, 26);
    assert_between(speed_when_late(-30), 16, 16);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(trusts_a_signed_frame_once_and_only_while_it_is_fresh),
        cmocka_unit_test(finds_every_frame_among_noise_however_the_bytes_arrive),
        cmocka_unit_test(revisions_always_fit_and_never_touch_the_one_in_flight),
        cmocka_unit_test(a_foreign_mission_with_no_end_gets_a_guard),
        cmocka_unit_test(speed_makes_up_lateness_within_the_vehicles_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
