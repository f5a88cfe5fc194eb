// MAVLink frames, by https://mavlink.io/en/guide/serialization.html and its page on signing.
// Versions 1 and 2 are read, and version 2 is written. There is no I/O and no clock here.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "api/mavlink/messages.h"

enum {
    TW_MAVLINK_MAX_FRAME_BYTES = 280,
    TW_MAVLINK_KEY_BYTES = 32,
    TW_MAVLINK_MAX_STREAMS = 1024, // senders whose signatures one channel keeps track of
};

// The signing state of one channel. Set the key, and zero the rest.
typedef struct {
    uint8_t key[TW_MAVLINK_KEY_BYTES];
    uint64_t timestamp; // the latest that was sent or accepted
    struct {
        uint32_t name; // system, component and link
        uint64_t timestamp;
    } streams[TW_MAVLINK_MAX_STREAMS];
    size_t stream_count;
} tw_mavlink_signing;

// The key is 64 hexadecimal digits, or else the SHA-256 of a passphrase, as ground stations take
// it.
void tw_mavlink_key_of(const char *text, uint8_t key[TW_MAVLINK_KEY_BYTES]);
// Moves the timestamp up to the present. Call it before reading and before writing.
void tw_mavlink_set_time(tw_mavlink_signing *signing, double unix_s);

typedef enum {
    TW_MAVLINK_INCOMPLETE, // more bytes are needed
    TW_MAVLINK_NOISE,      // the first byte begins no frame, or the frame is damaged
    TW_MAVLINK_UNKNOWN,    // it may be a frame, but of a message whose checksum is not known here
    TW_MAVLINK_UNTRUSTED,  // a sound frame that is unsigned, wrongly signed or replayed
    TW_MAVLINK_MESSAGE,
} tw_mavlink_found;

// Reads what `data` begins with. `*length` is the frame's size, or 1 for noise. `signing` is null
// if signatures are not to be checked.
tw_mavlink_found tw_mavlink_read(const uint8_t *data, size_t size, tw_mavlink_signing *signing,
                                 tw_mavlink_message *message, size_t *length);

typedef struct {
    void (*receive)(void *context, const tw_mavlink_message *message);
    void *context;
    tw_mavlink_signing *signing; // may be null
    size_t untrusted_count;
} tw_mavlink_reader;

// Hands over every message in the bytes, and gives how many bytes were used. The rest, which is
// shorter than a frame, belongs in front of the next bytes. With `is_whole`, as for a datagram, no
// more will come and all are used.
size_t tw_mavlink_read_all(tw_mavlink_reader *reader, const uint8_t *data, size_t size,
                           bool is_whole);

// Gives the frame's size. The message must be one of tw_mavlink_id, and `signing` may be null.
size_t tw_mavlink_write(const tw_mavlink_message *message, tw_mavlink_signing *signing,
                        uint8_t frame[TW_MAVLINK_MAX_FRAME_BYTES]);
