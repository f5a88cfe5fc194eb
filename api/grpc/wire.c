#include "api/grpc/wire.h"

#include <endian.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "api/fields.h"
#include "api/rfc3339.h"
#include "api/utf8.h"

enum {
    TYPE_BITS = 3,
    VARINT_BITS = 7,
    VARINT_MORE = 1 << VARINT_BITS,
};

static bool read_varint(tw_wire *wire, uint64_t *value) {
    *value = 0;
    for (unsigned shift = 0; shift < 64 && wire->at < wire->end; shift += VARINT_BITS) {
        uint8_t byte = *wire->at++;
        *value |= (uint64_t)(byte & ~VARINT_MORE) << shift;
        if (!(byte & VARINT_MORE)) {
            return true;
        }
    }
    return false;
}

static bool read_value(tw_wire *wire, ProtobufCWireType type, tw_wire *value) {
    uint64_t size = type == PROTOBUF_C_WIRE_TYPE_64BIT ? sizeof(uint64_t) : sizeof(uint32_t);
    if (type == PROTOBUF_C_WIRE_TYPE_VARINT) {
        value->at = wire->at;
        bool read = read_varint(wire, &size);
        value->end = wire->at;
        return read;
    }
    bool known = type == PROTOBUF_C_WIRE_TYPE_64BIT || type == PROTOBUF_C_WIRE_TYPE_32BIT ||
                 (type == PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED && read_varint(wire, &size));
    if (!known || size > (uint64_t)(wire->end - wire->at)) {
        return false;
    }
    *value = (tw_wire){wire->at, wire->at + size};
    wire->at += size;
    return true;
}

bool tw_wire_next(tw_wire *wire, tw_wire_field *field) {
    tw_wire rest = *wire;
    uint64_t key;
    if (!read_varint(&rest, &key) || key > UINT32_MAX) {
        return false;
    }
    field->number = (uint32_t)(key >> TYPE_BITS);
    field->type = key & ((1 << TYPE_BITS) - 1);
    if (!read_value(&rest, field->type, &field->value)) {
        return false;
    }
    *wire = rest;
    return true;
}

static bool broken(tw_error *error) {
    return tw_invalid(error, NULL, "the bytes are not a protobuf message of this type");
}

static ProtobufCWireType wire_type_of(const ProtobufCFieldDescriptor *field) {
    switch (field->type) {
    case PROTOBUF_C_TYPE_DOUBLE:
        return PROTOBUF_C_WIRE_TYPE_64BIT;
    case PROTOBUF_C_TYPE_STRING:
    case PROTOBUF_C_TYPE_BYTES:
    case PROTOBUF_C_TYPE_MESSAGE:
        return PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED;
    default:
        return PROTOBUF_C_WIRE_TYPE_VARINT;
    }
}

static bool check_time(tw_wire wire, tw_error *error) {
    Google__Protobuf__Timestamp *time =
        google__protobuf__timestamp__unpack(NULL, (size_t)(wire.end - wire.at), wire.at);
    bool valid = time && tw_rfc3339_in_range(time);
    google__protobuf__timestamp__free_unpacked(time, NULL);
    return valid || tw_invalid(error, NULL, "expected a time in the years 1 to 9999");
}

static bool check_enum(const ProtobufCEnumDescriptor *type, tw_wire wire, tw_error *error) {
    uint64_t number;
    read_varint(&wire, &number);
    return (number <= INT32_MAX && protobuf_c_enum_descriptor_get_value(type, (int)number)) ||
           tw_invalid(error, NULL, "%" PRId64 " is not a value of %s", (int64_t)number,
                      type->short_name);
}

static bool check_double(tw_wire wire, tw_error *error) {
    union {
        uint64_t bits;
        double real;
    } value;
    memcpy(&value.bits, wire.at, sizeof value.bits);
    value.bits = le64toh(value.bits);
    return isfinite(value.real) || tw_invalid(error, NULL, "expected a finite number");
}

static bool check_message(const ProtobufCMessageDescriptor *type, tw_wire wire, tw_error *error);

static bool check_value(const ProtobufCFieldDescriptor *field, tw_wire value, tw_error *error) {
    switch (field->type) {
    case PROTOBUF_C_TYPE_DOUBLE:
        return check_double(value, error);
    case PROTOBUF_C_TYPE_ENUM:
        return check_enum(field->descriptor, value, error);
    case PROTOBUF_C_TYPE_STRING:
        return tw_utf8_is_text((const char *)value.at, (size_t)(value.end - value.at)) ||
               tw_invalid(error, NULL, "expected UTF-8 text without a NUL");
    case PROTOBUF_C_TYPE_MESSAGE:
        return check_message(field->descriptor, value, error);
    default:
        return true;
    }
}

static bool check_field(const ProtobufCFieldDescriptor *field, tw_wire_field found,
                        tw_error *error) {
    ProtobufCWireType type = wire_type_of(field);
    if (found.type == type) {
        return check_value(field, found.value, error);
    }
    if (!tw_field_is_repeated(field) || found.type != PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED) {
        return broken(error);
    }
    for (tw_wire item; found.value.at < found.value.end;) {
        if (!(read_value(&found.value, type, &item) || broken(error)) ||
            !check_value(field, item, error)) {
            return false;
        }
    }
    return true;
}

static size_t count_fields(tw_wire wire, uint32_t number) {
    size_t count = 0;
    for (tw_wire_field each; tw_wire_next(&wire, &each);) {
        count += each.number == number;
    }
    return count;
}

// No message contains its own type, so the schema bounds the recursion.
static bool check_message(const ProtobufCMessageDescriptor *type, tw_wire wire, tw_error *error) {
    tw_wire rest = wire;
    for (tw_wire_field found; tw_wire_next(&rest, &found);) {
        const ProtobufCFieldDescriptor *field =
            protobuf_c_message_descriptor_get_field(type, found.number);
        if (!field) {
            return tw_fail(error, TW_ERROR_INVALID, "unknown_field", NULL,
                           "%s has no field number %u", type->short_name, found.number);
        }
        if (!check_field(field, found, error)) {
            if (tw_field_is_repeated(field) && found.type == wire_type_of(field)) {
                size_t seen = count_fields((tw_wire){wire.at, rest.at}, found.number);
                tw_error_prefix(error, "[%zu]", seen - 1);
            }
            return tw_fail_within(error, "%s", field->name);
        }
    }
    if (rest.at != rest.end) {
        return broken(error);
    }
    return type != &google__protobuf__timestamp__descriptor || check_time(wire, error);
}

void *tw_wire_read(tw_arena *arena, const ProtobufCMessageDescriptor *type, const uint8_t *data,
                   size_t size, tw_error *error) {
    if (size && !check_message(type, (tw_wire){data, data + size}, error)) {
        return NULL;
    }
    void *message = tw_message_unpack(arena, type, data, size);
    if (!message) {
        (void)tw_no_memory(error);
    }
    return message;
}
