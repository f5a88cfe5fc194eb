// What comes over the radio: MAVLink frames, and the link's answers to whatever they say.
#include <string.h>

#include "api/link/vehicle.h"
#include "proto/mavlink.h"
#include "service/log.h"
#include "tests/fuzz/support.h"

static const double START_S = 1893456000, STEP_S = 0.3;

typedef struct {
    tw_linked_vehicle link;
    double now_s;
} session;

static void check_sent(void *context, tw_mavlink_message *message) {
    (void)context;
    uint16_t command = message->payload.command.command;
    fuzz_require(message->id != TW_MSG_COMMAND_LONG || command == TW_MAV_CHANGE_SPEED ||
                     command == TW_MAV_SET_MISSION_CURRENT ||
                     command == TW_MAV_SET_MESSAGE_INTERVAL,
                 "the link neither arms nor changes modes", NULL);
}

static void receive(void *context, const tw_mavlink_message *message) {
    session *state = context;
    uint8_t frame[TW_MAVLINK_MAX_FRAME_BYTES];
    tw_mavlink_message again;
    size_t size = tw_mavlink_write(message, NULL, frame), length;
    fuzz_require(
        tw_mavlink_read(frame, size, NULL, &again, &length) == TW_MAVLINK_MESSAGE &&
            length == size &&
            memcmp(again.payload.bytes, message->payload.bytes, sizeof again.payload.bytes) == 0,
        "a message is read back as it was written", NULL);
    state->now_s += STEP_S;
    tw_vehicle_receive(&state->link, message, state->now_s);
    tw_vehicle_tick(&state->link, state->now_s);
}

// Few mutated frames keep their checksum, so the bytes are also taken as bare messages.
static void receive_unchecked(session *state, const uint8_t *data, size_t size) {
    enum {
        HEADER_BYTES = 10,
        CHECKSUM_BYTES = 2
    };
    for (size_t at = 0; at + HEADER_BYTES < size && at + HEADER_BYTES + data[at + 1] <= size;
         at += HEADER_BYTES + data[at + 1] + CHECKSUM_BYTES) {
        tw_mavlink_message message = tw_mavlink_message_of(data[at + 7]);
        message.sequence = (uint8_t)at;
        memcpy(message.payload.bytes, data + at + HEADER_BYTES, data[at + 1]);
        state->now_s += STEP_S;
        tw_vehicle_receive(&state->link, &message, state->now_s);
        tw_vehicle_tick(&state->link, state->now_s);
    }
}

static tw_orders *short_flight(void) {
    static tw_point points[] = {{.lat = 47, .lon = 8}, {.t_s = 100, .lat = 47.01, .lon = 8}};
    tw_orders *orders = tw_orders_to_stay(1);
    fuzz_require(orders, "there is memory", NULL);
    orders->items.items[orders->items.count++].command = TW_MAV_LOITER_FOREVER;
    orders->timing[0] = (tw_item_timing){100, 10};
    orders->timetable = (tw_plan){.depart_s = START_S, .points = points, .count = 2};
    return orders;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static session state;
    static tw_mavlink_signing signing;
    tw_log_set_level(TW_LOG_ERROR);
    memset(&state, 0, sizeof state);
    state.now_s = START_S;
    state.link.uplink.send = check_sent;
    tw_vehicle_give(&state.link, short_flight());
    tw_mavlink_reader reader = {receive, .context = &state};
    size_t used = tw_mavlink_read_all(&reader, data, size, false);
    fuzz_require(used <= size && size - used < TW_MAVLINK_MAX_FRAME_BYTES,
                 "less than a frame is kept for later", NULL);
    signing.stream_count = signing.timestamp = 0;
    tw_mavlink_key_of("correct horse", signing.key);
    reader.signing = &signing;
    fuzz_require(tw_mavlink_read_all(&reader, data, size, true) == size, "a datagram is used up",
                 NULL);
    receive_unchecked(&state, data, size);
    tw_vehicle_release(&state.link);
    return 0;
}
