#include "api/link/transfer.h"

#include <stdlib.h>
#include <string.h>

#include "planners/base/vector.h"
#include "proto/mavlink.h"

// MAV_MISSION_RESULT. The results from UNSUPPORTED_FRAME to BAD_PARAMETER_7 are refusals.
enum {
    ACCEPTED = 0,
    UNSUPPORTED_FRAME = 2,
    NO_SPACE = 4,
    BAD_PARAMETER_7 = 12,
};

static const double FIRST_ROUND_TRIP_S = 0.2;
static const double SHORTEST_TIMEOUT_S = 0.05, LONGEST_TIMEOUT_S = 1.5;
static const double GIVE_UP_AFTER_S = 8; // as ArduPilot does

static bool is_amsl(uint8_t frame) {
    return frame == TW_MAV_FRAME_AMSL || frame == TW_MAV_FRAME_AMSL_INT;
}

// Autopilots keep heights in centimetres, and give defaults back for parameters that were unset.
bool tw_item_matches(const tw_mavlink_item *sent, const tw_mavlink_item *stored) {
    bool same = sent->command == stored->command;
    for (size_t i = 0; i < 3; i++) {
        float wanted = sent->parameters[i];
        same &= wanted == 0 || isnan(wanted) || fabsf(wanted - stored->parameters[i]) < 0.11F;
    }
    if (sent->lat_e7 == 0 && sent->lon_e7 == 0) {
        return same && stored->lat_e7 == 0 && stored->lon_e7 == 0;
    }
    return same && llabs((long long)sent->lat_e7 - stored->lat_e7) <= 1 &&
           llabs((long long)sent->lon_e7 - stored->lon_e7) <= 1 &&
           (sent->list_type == TW_MAVLINK_FENCE ||
            (is_amsl(stored->frame) == is_amsl(sent->frame) &&
             fabsf(sent->alt_m - stored->alt_m) < (sent->list_type ? 1.01F : 0.05F)));
}

static void send_message(const tw_transfer *transfer, tw_mavlink_message *message) {
    transfer->uplink->send(transfer->uplink->context, message);
}

static void send_numbered(const tw_transfer *transfer, tw_mavlink_id id, size_t number) {
    tw_mavlink_message message = tw_mavlink_message_of(id);
    message.payload.numbered.number = (uint16_t)number;
    message.payload.numbered.target = transfer->uplink->target;
    message.payload.numbered.list_type = transfer->type;
    send_message(transfer, &message);
}

static void send_item(const tw_transfer *transfer, size_t seq) {
    tw_mavlink_message message = tw_mavlink_message_of(TW_MSG_MISSION_ITEM_INT);
    message.payload.item = transfer->list->items[seq];
    message.payload.item.seq = (uint16_t)seq;
    message.payload.item.target = transfer->uplink->target;
    message.payload.item.list_type = transfer->type;
    send_message(transfer, &message);
}

// This is a request for the list's length, or with TW_MSG_MISSION_ACK the end of a reading.
static void send_about_list(const tw_transfer *transfer, tw_mavlink_id id) {
    tw_mavlink_message message = tw_mavlink_message_of(id);
    message.payload.ack.target = transfer->uplink->target;
    *(id == TW_MSG_MISSION_ACK ? &message.payload.ack.list_type
                               : &message.payload.request_list.list_type) = transfer->type;
    send_message(transfer, &message);
}

// ArduPilot lets a partial list add only one item to the end, so each item is a list of its own.
static void patch_item(const tw_transfer *transfer, size_t seq) {
    tw_mavlink_message message = tw_mavlink_message_of(TW_MSG_MISSION_WRITE_PARTIAL_LIST);
    message.payload.partial_list.first = message.payload.partial_list.last = (int16_t)seq;
    message.payload.partial_list.target = transfer->uplink->target;
    send_message(transfer, &message);
    send_item(transfer, seq);
}

static void ask_for_items(tw_transfer *transfer) {
    size_t seq = transfer->next;
    for (size_t asked = 0; seq < transfer->end && asked < transfer->window; seq++) {
        if (!transfer->confirmed[seq]) {
            if (transfer->phase == TW_TRANSFER_PATCHING) {
                patch_item(transfer, seq);
            }
            send_numbered(transfer, TW_MSG_MISSION_REQUEST_INT, seq);
            asked++;
        }
    }
    transfer->asked_until = seq;
}

static void send_round(tw_transfer *transfer, bool repeated, double now_s) {
    transfer->sent_at_s = now_s;
    transfer->repeated = repeated;
    if (transfer->phase == TW_TRANSFER_SENDING && transfer->requested < 0) {
        send_numbered(transfer, TW_MSG_MISSION_COUNT, transfer->list->count);
    } else if (transfer->phase == TW_TRANSFER_SENDING) {
        send_item(transfer, (size_t)transfer->requested);
    } else if (transfer->phase == TW_TRANSFER_COUNTING) {
        // The count is refused for as long as the autopilot still waits for the last item.
        if (transfer->writes && transfer->requested >= 0) {
            send_item(transfer, (size_t)transfer->requested);
        }
        send_about_list(transfer, TW_MSG_MISSION_REQUEST_LIST);
    } else {
        ask_for_items(transfer);
    }
}

static void begin(tw_transfer *transfer, tw_transfer_phase phase, tw_item_list *list,
                  double now_s) {
    transfer->phase = phase;
    transfer->list = list;
    transfer->writes = phase != TW_TRANSFER_COUNTING;
    transfer->requested = -1;
    transfer->progress_at_s = now_s;
    memset(transfer->confirmed, 0, sizeof transfer->confirmed);
    if (transfer->round_trip_s == 0) {
        transfer->round_trip_s = FIRST_ROUND_TRIP_S;
    }
    send_round(transfer, false, now_s);
}

void tw_transfer_read(tw_transfer *transfer, tw_item_list *list, double now_s) {
    transfer->type = TW_MAVLINK_MISSION;
    begin(transfer, TW_TRANSFER_COUNTING, list, now_s);
}

void tw_transfer_write(tw_transfer *transfer, tw_mavlink_list_type type, tw_item_list *list,
                       bool has_home, double now_s) {
    transfer->type = type;
    transfer->trusted_from = has_home;
    begin(transfer, TW_TRANSFER_SENDING, list, now_s);
}

void tw_transfer_patch(tw_transfer *transfer, tw_item_list *list, size_t first, size_t end,
                       double now_s) {
    transfer->type = TW_MAVLINK_MISSION;
    transfer->trusted_from = 1;
    transfer->next = first;
    transfer->end = end;
    begin(transfer, TW_TRANSFER_PATCHING, list, now_s);
}

static void fail(tw_transfer *transfer, const char *cause) {
    transfer->phase = TW_TRANSFER_FAILED;
    transfer->failure = cause;
}

// The round is over, and the next one begins.
static void advance(tw_transfer *transfer, double now_s) {
    if (!transfer->repeated) {
        transfer->round_trip_s = tw_mix(transfer->round_trip_s, now_s - transfer->sent_at_s, 0.3);
    }
    transfer->progress_at_s = now_s;
    if (transfer->phase >= TW_TRANSFER_FETCHING && transfer->next == transfer->end) {
        if (transfer->phase == TW_TRANSFER_FETCHING) {
            send_about_list(transfer, TW_MSG_MISSION_ACK);
        }
        transfer->phase = TW_TRANSFER_IDLE;
    } else {
        send_round(transfer, false, now_s);
    }
}

static void on_request(tw_transfer *transfer, int seq, double now_s) {
    if (!transfer->writes || transfer->phase > TW_TRANSFER_COUNTING ||
        (size_t)seq >= transfer->list->count) {
        return;
    }
    // A request out of turn may be late, or a repeated count may have restarted the upload.
    if (seq != transfer->requested + 1) {
        if (seq != transfer->requested) {
            send_item(transfer, (size_t)seq);
        }
        return;
    }
    transfer->requested = seq;
    if ((size_t)seq + 1 == transfer->list->count) {
        transfer->phase = TW_TRANSFER_COUNTING;
    }
    advance(transfer, now_s);
}

static void on_count(tw_transfer *transfer, size_t count, double now_s) {
    if (transfer->phase != TW_TRANSFER_COUNTING) {
        return;
    }
    if (transfer->writes ? count != transfer->list->count : count > TW_MAX_LINK_ITEMS) {
        fail(transfer, transfer->writes ? "the autopilot kept another number of items than was sent"
                                        : "the mission on board has too many items to read");
        return;
    }
    transfer->list->count = transfer->end = count;
    transfer->next = 0;
    transfer->phase = TW_TRANSFER_FETCHING;
    advance(transfer, now_s);
}

static void on_item(tw_transfer *transfer, const tw_mavlink_item *item, double now_s) {
    size_t seq = item->seq;
    if (transfer->phase < TW_TRANSFER_FETCHING || seq < transfer->next ||
        seq >= transfer->asked_until || transfer->confirmed[seq]) {
        return;
    }
    if (!transfer->writes) {
        transfer->list->items[seq] = *item;
    } else if (seq >= transfer->trusted_from &&
               !tw_item_matches(&transfer->list->items[seq], item)) {
        // A patch is simply written again.
        if (transfer->phase == TW_TRANSFER_FETCHING) {
            fail(transfer, "an item was read back changed");
        }
        return;
    }
    transfer->confirmed[seq] = true;
    transfer->progress_at_s = now_s;
    while (transfer->next < transfer->end && transfer->confirmed[transfer->next]) {
        transfer->next++;
    }
    // Answers come in order, so once the last of a round is here, the missing ones were lost.
    if (transfer->next >= transfer->asked_until || seq + 1 == transfer->asked_until) {
        advance(transfer, now_s);
    }
}

static void on_ack(tw_transfer *transfer, uint8_t result, double now_s) {
    bool is_sending = transfer->writes && transfer->phase != TW_TRANSFER_FETCHING;
    if (is_sending && result >= UNSUPPORTED_FRAME && result <= BAD_PARAMETER_7) {
        fail(transfer, result == NO_SPACE ? "the autopilot has no room for this many items"
                                          : "the autopilot refused an item");
    } else if (result == ACCEPTED && transfer->phase == TW_TRANSFER_SENDING &&
               transfer->list->count == 0) {
        transfer->phase = TW_TRANSFER_COUNTING;
        advance(transfer, now_s);
    }
}

void tw_transfer_receive(tw_transfer *transfer, const tw_mavlink_message *message, double now_s) {
    const tw_mavlink_payload *payload = &message->payload;
    if (!tw_transfer_is_busy(transfer)) {
        return;
    }
    bool is_request =
        message->id == TW_MSG_MISSION_REQUEST || message->id == TW_MSG_MISSION_REQUEST_INT;
    if (is_request && payload->numbered.list_type == transfer->type) {
        on_request(transfer, payload->numbered.number, now_s);
    } else if (message->id == TW_MSG_MISSION_COUNT &&
               payload->numbered.list_type == transfer->type) {
        on_count(transfer, payload->numbered.number, now_s);
    } else if (message->id == TW_MSG_MISSION_ITEM_INT &&
               payload->item.list_type == transfer->type) {
        on_item(transfer, &payload->item, now_s);
    } else if (message->id == TW_MSG_MISSION_ACK && payload->ack.list_type == transfer->type) {
        on_ack(transfer, payload->ack.result, now_s);
    }
}

void tw_transfer_tick(tw_transfer *transfer, double now_s) {
    if (!tw_transfer_is_busy(transfer)) {
        return;
    }
    // The wait grows with the silence, so that a slow radio is not flooded.
    double silent_s = transfer->sent_at_s - transfer->progress_at_s;
    double timeout_s =
        tw_clamp(2 * transfer->round_trip_s + silent_s / 4, SHORTEST_TIMEOUT_S, LONGEST_TIMEOUT_S);
    // A count that is repeated starts the upload afresh, so it gets longer to arrive.
    if (transfer->phase == TW_TRANSFER_SENDING && transfer->requested < 0) {
        timeout_s = tw_max(timeout_s, LONGEST_TIMEOUT_S / 3);
    }
    if (now_s - transfer->progress_at_s > GIVE_UP_AFTER_S) {
        fail(transfer, "the autopilot stopped answering");
    } else if (now_s - transfer->sent_at_s > timeout_s) {
        transfer->round_trip_s = tw_min(transfer->round_trip_s * 1.1, LONGEST_TIMEOUT_S);
        send_round(transfer, true, now_s);
    }
}
