#include "api/fields.h"

#include <ctype.h>
#include <string.h>

size_t tw_field_item_size(const ProtobufCFieldDescriptor *field) {
    switch (field->type) {
    case PROTOBUF_C_TYPE_INT64:
    case PROTOBUF_C_TYPE_SINT64:
    case PROTOBUF_C_TYPE_SFIXED64:
    case PROTOBUF_C_TYPE_UINT64:
    case PROTOBUF_C_TYPE_FIXED64:
    case PROTOBUF_C_TYPE_DOUBLE:
        return sizeof(uint64_t);
    case PROTOBUF_C_TYPE_BYTES:
        return sizeof(ProtobufCBinaryData);
    case PROTOBUF_C_TYPE_STRING:
    case PROTOBUF_C_TYPE_MESSAGE:
        return sizeof(char *);
    default:
        return sizeof(uint32_t);
    }
}

const void *tw_field_values(const ProtobufCMessage *message, const ProtobufCFieldDescriptor *field,
                            size_t *count) {
    void *member = tw_field_member(message, field);
    if (tw_field_is_repeated(field)) {
        *count = *(size_t *)tw_field_quantifier(message, field);
        return *(void **)member;
    }
    bool is_pointer =
        field->type == PROTOBUF_C_TYPE_MESSAGE || field->type == PROTOBUF_C_TYPE_STRING;
    bool chosen =
        !tw_field_in_oneof(field) || *(uint32_t *)tw_field_quantifier(message, field) == field->id;
    *count = chosen && (!is_pointer || *(void **)member);
    return member;
}

bool tw_is_json_name_of(const char *text, const char *name) {
    for (; *name; name++, text++) {
        int wanted = *name == '_' && name[1] ? toupper((unsigned char)*++name) : *name;
        if (*text != wanted) {
            return false;
        }
    }
    return !*text;
}

const char *tw_enum_short_name(const ProtobufCEnumDescriptor *type,
                               const ProtobufCEnumValue *value) {
    // `buf lint` makes the first value PREFIX_UNSPECIFIED, and gives all others that prefix.
    const char *first = type->values[0].name, *last_word = strrchr(first, '_');
    return value->name + (last_word ? last_word + 1 - first : 0);
}

void tw_enum_write(tw_buffer *out, const ProtobufCEnumDescriptor *type, int number) {
    const ProtobufCEnumValue *value = protobuf_c_enum_descriptor_get_value(type, number);
    size_t start = out->size;
    tw_buffer_text(out, tw_enum_short_name(type, value ? value : &type->values[0]));
    for (size_t i = start; i < out->size; i++) {
        out->data[i] = (char)tolower((unsigned char)out->data[i]);
    }
}
