#include "proto/message.h"

#include <math.h>

void *tw_message_new(tw_arena *arena, const ProtobufCMessageDescriptor *descriptor) {
    void *message = tw_arena_reserve(arena, 1, descriptor->sizeof_message);
    if (message) {
        protobuf_c_message_init(descriptor, message);
    }
    return message;
}

uint32_t tw_field_number(const ProtobufCMessage *message, const char *name) {
    return protobuf_c_message_descriptor_get_field_by_name(message->descriptor, name)->id;
}

uint8_t *tw_message_pack(tw_arena *arena, const ProtobufCMessage *message, size_t *size) {
    *size = protobuf_c_message_get_packed_size(message);
    uint8_t *data = tw_arena_reserve(arena, *size, 1);
    if (data) {
        protobuf_c_message_pack(message, data);
    }
    return data;
}

static void *allocate(void *arena, size_t size) {
    return tw_arena_reserve(arena, size, 1);
}

static void keep(void *arena, void *memory) {
    (void)arena;
    (void)memory;
}

void *tw_message_unpack(tw_arena *arena, const ProtobufCMessageDescriptor *descriptor,
                        const uint8_t *data, size_t size) {
    ProtobufCAllocator allocator = {allocate, keep, arena};
    return protobuf_c_message_unpack(descriptor, &allocator, size, data);
}

void *tw_message_copy(tw_arena *arena, const ProtobufCMessage *message) {
    tw_arena scratch = tw_arena_scratch(arena);
    size_t size;
    const uint8_t *data = tw_message_pack(&scratch, message, &size);
    void *copy = data ? tw_message_unpack(arena, message->descriptor, data, size) : NULL;
    tw_arena_free(&scratch);
    return copy;
}

Google__Protobuf__Timestamp *tw_timestamp_new(tw_arena *arena, double unix_s) {
    Google__Protobuf__Timestamp *timestamp =
        tw_message_new(arena, &google__protobuf__timestamp__descriptor);
    if (timestamp) {
        double millis = round(unix_s * 1000), seconds = floor(millis / 1000);
        timestamp->seconds = (int64_t)seconds;
        timestamp->nanos = (int32_t)(millis - seconds * 1000) * 1000000;
    }
    return timestamp;
}

double tw_timestamp_seconds(const Google__Protobuf__Timestamp *timestamp, double fallback) {
    return timestamp ? (double)timestamp->seconds + timestamp->nanos * 1e-9 : fallback;
}
