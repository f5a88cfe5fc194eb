// The protobuf wire format, for what protobuf-c leaves unchecked.
#pragma once

#include "proto/message.h"

typedef struct {
    const uint8_t *at, *end;
} tw_wire;

typedef struct {
    uint32_t number;
    ProtobufCWireType type;
    tw_wire value; // without the length, where it has one
} tw_wire_field;

// False at the end, and at broken bytes, where `wire` is left.
bool tw_wire_next(tw_wire *wire, tw_wire_field *field);

// A message in `arena`, or null. It refuses by name all that the JSON reader would: unknown fields
// and enum values, text that is not UTF-8 or has a NUL, NaN, infinity and times out of range.
void *tw_wire_read(tw_arena *arena, const ProtobufCMessageDescriptor *type, const uint8_t *data,
                   size_t size, tw_error *error);
