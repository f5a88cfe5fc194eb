#include "api/mavlink/frame.h"

#include <gnutls/crypto.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAGIC_V1 = 0xFE,
    MAGIC_V2 = 0xFD,
    HEADER_V1_BYTES = 6,
    HEADER_V2_BYTES = 10,
    CHECKSUM_BYTES = 2,
    FLAG_SIGNED = 1,
    // A signature is a link's number, a timestamp and the start of a hash.
    TIMESTAMP_BYTES = 6,
    HASH_BYTES = 6,
    SIGNATURE_BYTES = 1 + TIMESTAMP_BYTES + HASH_BYTES,
    TICKS_PER_S = 100000,
    // The first frame of a sender may be this much older than our own clock.
    NEW_STREAM_TICKS = 60 * TICKS_PER_S,
};
static const double TIMESTAMP_EPOCH_S = 1420070400; // the start of 2015

// Each message's checksum ends with a byte that stands for its layout (CRC_EXTRA). None is 0.
static const uint8_t LAYOUTS[] = {
    [TW_MSG_HEARTBEAT] = 50,
    [TW_MSG_GLOBAL_POSITION_INT] = 104,
    [TW_MSG_MISSION_WRITE_PARTIAL_LIST] = 9,
    [TW_MSG_MISSION_REQUEST] = 230,
    [TW_MSG_MISSION_SET_CURRENT] = 28,
    [TW_MSG_MISSION_CURRENT] = 28,
    [TW_MSG_MISSION_REQUEST_LIST] = 132,
    [TW_MSG_MISSION_COUNT] = 221,
    [TW_MSG_MISSION_ACK] = 153,
    [TW_MSG_MISSION_REQUEST_INT] = 196,
    [TW_MSG_MISSION_ITEM_INT] = 38,
    [TW_MSG_COMMAND_LONG] = 152,
    [TW_MSG_BATTERY_STATUS] = 154,
    [TW_MSG_EXTENDED_SYS_STATE] = 130,
};

// CRC-16/MCRF4XX, over all of the frame but its first byte, and then the layout.
static uint16_t checksum(const uint8_t *frame, size_t size, uint8_t layout) {
    unsigned crc = UINT16_MAX;
    for (size_t i = 1; i <= size; i++) {
        crc ^= i < size ? frame[i] : layout;
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc >> 1) ^ (crc & 1 ? 0x8408 : 0);
        }
    }
    return (uint16_t)crc;
}

void tw_mavlink_key_of(const char *text, uint8_t key[TW_MAVLINK_KEY_BYTES]) {
    const size_t digits = 2 * (size_t)TW_MAVLINK_KEY_BYTES;
    if (strlen(text) != digits || strspn(text, "0123456789abcdefABCDEF") != digits) {
        gnutls_hash_fast(GNUTLS_DIG_SHA256, text, strlen(text), key);
        return;
    }
    for (size_t i = 0; i < TW_MAVLINK_KEY_BYTES; i++) {
        key[i] = (uint8_t)strtoul((char[]){text[2 * i], text[2 * i + 1], 0}, NULL, 16);
    }
}

void tw_mavlink_set_time(tw_mavlink_signing *signing, double unix_s) {
    double ticks = (unix_s - TIMESTAMP_EPOCH_S) * TICKS_PER_S;
    if (ticks > (double)signing->timestamp) {
        signing->timestamp = (uint64_t)ticks;
    }
}

// `size` counts all of a signed frame but its hash.
static void hash_frame(const tw_mavlink_signing *signing, const uint8_t *frame, size_t size,
                       uint8_t hash[HASH_BYTES]) {
    uint8_t text[TW_MAVLINK_KEY_BYTES + TW_MAVLINK_MAX_FRAME_BYTES], digest[32];
    memcpy(text, signing->key, TW_MAVLINK_KEY_BYTES);
    memcpy(text + TW_MAVLINK_KEY_BYTES, frame, size);
    gnutls_hash_fast(GNUTLS_DIG_SHA256, text, TW_MAVLINK_KEY_BYTES + size, digest);
    memcpy(hash, digest, HASH_BYTES);
}

static bool is_trusted(tw_mavlink_signing *signing, const uint8_t *frame, size_t size,
                       tw_mavlink_address sender) {
    const uint8_t *signature = frame + size - SIGNATURE_BYTES;
    uint8_t hash[HASH_BYTES];
    hash_frame(signing, frame, size - HASH_BYTES, hash);
    if (gnutls_memcmp(hash, frame + size - HASH_BYTES, HASH_BYTES) != 0) {
        return false;
    }
    uint64_t timestamp = 0;
    memcpy(&timestamp, signature + 1, TIMESTAMP_BYTES);
    uint32_t name = (uint32_t)sender.system << 16 | (uint32_t)sender.component << 8 | signature[0];
    size_t i = 0;
    while (i < signing->stream_count && signing->streams[i].name != name) {
        i++;
    }
    bool is_new = i == signing->stream_count;
    if (is_new ? i == TW_MAVLINK_MAX_STREAMS || timestamp + NEW_STREAM_TICKS < signing->timestamp
               : timestamp <= signing->streams[i].timestamp) {
        return false;
    }
    signing->stream_count += is_new;
    signing->streams[i].name = name;
    signing->streams[i].timestamp = timestamp;
    signing->timestamp = timestamp > signing->timestamp ? timestamp : signing->timestamp;
    return true;
}

tw_mavlink_found tw_mavlink_read(const uint8_t *data, size_t size, tw_mavlink_signing *signing,
                                 tw_mavlink_message *message, size_t *length) {
    *length = 1;
    if (size > 0 && data[0] != MAGIC_V1 && data[0] != MAGIC_V2) {
        return TW_MAVLINK_NOISE;
    }
    bool is_v2 = size > 0 && data[0] == MAGIC_V2;
    size_t header = is_v2 ? HEADER_V2_BYTES : HEADER_V1_BYTES;
    if (size < header) {
        return TW_MAVLINK_INCOMPLETE;
    }
    uint8_t flags = is_v2 ? data[2] : 0;
    if (flags & ~FLAG_SIGNED) {
        return TW_MAVLINK_NOISE;
    }
    size_t summed = header + data[1];
    size_t whole = summed + CHECKSUM_BYTES + (flags ? SIGNATURE_BYTES : 0);
    if (size < whole) {
        return TW_MAVLINK_INCOMPLETE;
    }
    const uint8_t *names = data + (is_v2 ? 4 : 2);
    uint32_t id = names[3] | (is_v2 ? (uint32_t)names[4] << 8 | (uint32_t)names[5] << 16 : 0);
    if (id >= sizeof LAYOUTS || LAYOUTS[id] == 0) {
        *length = whole;
        return TW_MAVLINK_UNKNOWN;
    }
    if (checksum(data, summed, LAYOUTS[id]) != (data[summed] | data[summed + 1] << 8)) {
        return TW_MAVLINK_NOISE;
    }
    *length = whole;
    *message = tw_mavlink_message_of(id);
    message->sequence = names[0];
    message->sender = (tw_mavlink_address){names[1], names[2]};
    memcpy(message->payload.bytes, data + header, data[1]);
    bool trusted = !signing || (flags && is_trusted(signing, data, whole, message->sender));
    return trusted ? TW_MAVLINK_MESSAGE : TW_MAVLINK_UNTRUSTED;
}

size_t tw_mavlink_read_all(tw_mavlink_reader *reader, const uint8_t *data, size_t size,
                           bool is_whole) {
    size_t at = 0;
    while (at < size) {
        tw_mavlink_message message;
        size_t length;
        tw_mavlink_found found =
            tw_mavlink_read(data + at, size - at, reader->signing, &message, &length);
        if (found == TW_MAVLINK_INCOMPLETE && !is_whole) {
            break;
        }
        // Noise can look like an unknown message, and would then hide the frames that follow it.
        // So such a frame is only believed if the next one begins where it ends.
        if (found == TW_MAVLINK_UNKNOWN && at + length < size && data[at + length] != MAGIC_V2 &&
            data[at + length] != MAGIC_V1) {
            length = 1;
        }
        reader->untrusted_count += found == TW_MAVLINK_UNTRUSTED;
        if (found == TW_MAVLINK_MESSAGE) {
            reader->receive(reader->context, &message);
        }
        at += length;
    }
    return at;
}

size_t tw_mavlink_write(const tw_mavlink_message *message, tw_mavlink_signing *signing,
                        uint8_t frame[TW_MAVLINK_MAX_FRAME_BYTES]) {
    uint8_t payload_bytes = sizeof message->payload.bytes;
    while (payload_bytes > 1 && message->payload.bytes[payload_bytes - 1] == 0) {
        payload_bytes--;
    }
    const uint8_t header[HEADER_V2_BYTES] = {
        MAGIC_V2,          payload_bytes,          signing ? FLAG_SIGNED : 0, 0,
        message->sequence, message->sender.system, message->sender.component, (uint8_t)message->id};
    memcpy(frame, header, sizeof header);
    memcpy(frame + sizeof header, message->payload.bytes, payload_bytes);
    size_t size = sizeof header + payload_bytes;
    uint16_t sum = checksum(frame, size, LAYOUTS[message->id]);
    memcpy(frame + size, &sum, CHECKSUM_BYTES);
    size += CHECKSUM_BYTES;
    if (!signing) {
        return size;
    }
    signing->timestamp++;
    frame[size] = 0; // the link's number
    memcpy(frame + size + 1, &signing->timestamp, TIMESTAMP_BYTES);
    hash_frame(signing, frame, size + 1 + TIMESTAMP_BYTES, frame + size + 1 + TIMESTAMP_BYTES);
    return size + SIGNATURE_BYTES;
}
