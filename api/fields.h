// Reaching the fields of any protobuf-c message through its descriptor.
#pragma once

#include "api/buffer.h"
#include "proto/message.h"

// Where one value is stored: for a repeated field, the pointer to its items.
static inline void *tw_field_member(const ProtobufCMessage *message,
                                    const ProtobufCFieldDescriptor *field) {
    return (char *)message + field->offset;
}

// The count of a repeated field (a size_t), or the case of a oneof (a uint32_t).
static inline void *tw_field_quantifier(const ProtobufCMessage *message,
                                        const ProtobufCFieldDescriptor *field) {
    return (char *)message + field->quantifier_offset;
}

static inline bool tw_field_is_repeated(const ProtobufCFieldDescriptor *field) {
    return field->label == PROTOBUF_C_LABEL_REPEATED;
}

static inline bool tw_field_in_oneof(const ProtobufCFieldDescriptor *field) {
    return field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF;
}

size_t tw_field_item_size(const ProtobufCFieldDescriptor *field);

// The values that a field holds, as an array: none for an absent message or oneof member.
const void *tw_field_values(const ProtobufCMessage *message, const ProtobufCFieldDescriptor *field,
                            size_t *count);

// A value's name without the enum's prefix: "AMSL" for ALT_REF_AMSL.
const char *tw_enum_short_name(const ProtobufCEnumDescriptor *type,
                               const ProtobufCEnumValue *value);
// Appends that name in lower case. A number from a newer release is "unspecified".
void tw_enum_write(tw_buffer *out, const ProtobufCEnumDescriptor *type, int number);

// Whether `text` is how standard proto3 JSON spells the field `name`: maxAglM for max_agl_m.
bool tw_is_json_name_of(const char *text, const char *name);
