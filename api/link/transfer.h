// The MAVLink mission protocol, from the ground station's side: one transfer at a time.
// Packets may be lost, repeated or late, and an acknowledgement does not say what it answers. So
// none is believed: a write has succeeded only once the same items have been read back.
#pragma once

#include "api/mavlink/frame.h"

enum {
    TW_MAX_LINK_ITEMS = 2048
};

typedef struct {
    tw_mavlink_item items[TW_MAX_LINK_ITEMS];
    size_t count;
} tw_item_list;

// How messages get to one aircraft.
typedef struct {
    void (*send)(void *context, tw_mavlink_message *message);
    void *context;
    tw_mavlink_address target;
} tw_uplink;

typedef enum {
    TW_TRANSFER_IDLE, // the last one succeeded
    TW_TRANSFER_FAILED,
    TW_TRANSFER_SENDING,  // the autopilot asks for each item
    TW_TRANSFER_COUNTING, // it is asked how many items it has
    TW_TRANSFER_FETCHING, // it is asked for each item
    TW_TRANSFER_PATCHING, // each item is written by itself, and asked for
} tw_transfer_phase;

typedef struct {
    const tw_uplink *uplink;
    size_t window; // how many items may be asked for at once
    tw_transfer_phase phase;
    tw_mavlink_list_type type;
    tw_item_list *list;
    bool writes;
    size_t trusted_from; // the autopilot may change the items before this one
    size_t next, end;    // the items that are not yet confirmed lie in between
    size_t asked_until;  // the items before this one were asked for in this round
    int requested;       // the item that the autopilot asked for last, or -1
    bool confirmed[TW_MAX_LINK_ITEMS];
    bool repeated; // this round repeats one that timed out, so it does not time the link
    double round_trip_s, sent_at_s, progress_at_s;
    const char *failure;
} tw_transfer;

// Each of these drops the transfer before it. The list must outlive the transfer.
void tw_transfer_read(tw_transfer *transfer, tw_item_list *list, double now_s);
// Replaces the whole list. With `has_home`, item 0 may come back changed.
void tw_transfer_write(tw_transfer *transfer, tw_mavlink_list_type type, tw_item_list *list,
                       bool has_home, double now_s);
// Writes the mission's items from `first` up to `end`, and touches no others. They may lengthen
// the mission. Only ArduPilot offers this.
void tw_transfer_patch(tw_transfer *transfer, tw_item_list *list, size_t first, size_t end,
                       double now_s);

void tw_transfer_receive(tw_transfer *transfer, const tw_mavlink_message *message, double now_s);
// Repeats what has gone unanswered, and fails a transfer that makes no progress.
void tw_transfer_tick(tw_transfer *transfer, double now_s);

static inline bool tw_transfer_is_busy(const tw_transfer *transfer) {
    return transfer->phase > TW_TRANSFER_FAILED;
}

// Whether an item that was read back is the one that was sent, as nearly as autopilots store it.
bool tw_item_matches(const tw_mavlink_item *sent, const tw_mavlink_item *stored);
