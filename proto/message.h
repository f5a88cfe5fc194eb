// Working with the generated protobuf-c messages, all in arenas.
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "google/protobuf/timestamp.pb-c.h"
#include "planners/base/arena.h"

// A message with its defaults, or null when memory runs out.
void *tw_message_new(tw_arena *arena, const ProtobufCMessageDescriptor *descriptor);
// TW_MESSAGE(arena, zone_list) is a new Talweg__V1__ZoneList.
#define TW_MESSAGE(arena, name) tw_message_new(arena, &talweg__v1__##name##__descriptor)

// A field `x` that can be absent is the only member of `oneof has_x`.
#define TW_HAS(message, field) ((message)->has_##field##_case != 0)
#define TW_GET(message, field, fallback)                                                           \
    ((message) && TW_HAS(message, field) ? (message)->field : (fallback))
#define TW_SET(message, field, value)                                                              \
    ((message)->field = (value),                                                                   \
     (message)->has_##field##_case = tw_field_number(&(message)->base, #field))
uint32_t tw_field_number(const ProtobufCMessage *message, const char *name);

// These give null when memory runs out, and unpacking also for bytes that are not such a message.
uint8_t *tw_message_pack(tw_arena *arena, const ProtobufCMessage *message, size_t *size);
void *tw_message_unpack(tw_arena *arena, const ProtobufCMessageDescriptor *descriptor,
                        const uint8_t *data, size_t size);
void *tw_message_copy(tw_arena *arena, const ProtobufCMessage *message);

// Unix seconds, kept to the millisecond.
Google__Protobuf__Timestamp *tw_timestamp_new(tw_arena *arena, double unix_s);
// `fallback` stands for a null timestamp.
double tw_timestamp_seconds(const Google__Protobuf__Timestamp *timestamp, double fallback);
