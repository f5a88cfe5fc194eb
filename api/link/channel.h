// One way to reach autopilots: a UDP socket, a TCP connection or a serial port. Nothing here
// blocks. A channel that breaks is opened again, and what is sent meanwhile is lost, as on a radio.
#pragma once

#include <limits.h>

#include "api/address.h"
#include "api/mavlink/frame.h"

typedef enum {
    TW_CHANNEL_UDP_IN,  // listens, and answers each aircraft where it was last heard from
    TW_CHANNEL_UDP_OUT, // sends to one address
    TW_CHANNEL_TCP,
    TW_CHANNEL_SERIAL,
} tw_channel_kind;

typedef struct {
    const char *name; // as the operator wrote it
    tw_channel_kind kind;
    tw_address address;
    char path[PATH_MAX];
    unsigned baud_code;
    int fd; // -1 while closed
    double reopen_at_s;
    tw_mavlink_address own;
    uint8_t sequence;
    tw_mavlink_reader reader; // the caller sets its members
    uint8_t bytes[1 << 16];
    size_t kept;                     // bytes of a frame that is not yet whole
    tw_address source;               // of the datagram that is being read
    tw_address peers[UINT8_MAX + 1]; // by system id
} tw_channel;

// Whether the text begins as a channel's name does: udpin:, udpout:, udp:, tcp: or serial:.
bool tw_is_channel_name(const char *text);

// Fills a zeroed channel and opens it. A TCP peer need not be there yet.
bool tw_channel_open(tw_channel *channel, const char *name, tw_error *error);
void tw_channel_close(tw_channel *channel);

// Hands all that has arrived to the reader. `now_s` is on a clock that never goes back.
void tw_channel_read(tw_channel *channel, double now_s);
// Notes that the message being read is from an aircraft of ours, so that answers go back to it.
void tw_channel_heard(tw_channel *channel, uint8_t system);
// Sends as `own`. `system` only chooses the address on a channel that listens.
void tw_channel_send(tw_channel *channel, uint8_t system, tw_mavlink_message *message);
