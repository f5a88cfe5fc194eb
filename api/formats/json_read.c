#include "api/formats/json.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "api/fields.h"
#include "api/rfc3339.h"
#include "api/utf8.h"

static bool expected(const char *wanted, const json_t *value, tw_error *error) {
    static const char *const kinds[] = {
        [JSON_OBJECT] = "an object", [JSON_ARRAY] = "a list",  [JSON_STRING] = "a string",
        [JSON_INTEGER] = "a number", [JSON_REAL] = "a number", [JSON_TRUE] = "true",
        [JSON_FALSE] = "false",      [JSON_NULL] = "null",
    };
    if (json_is_string(value)) {
        return tw_invalid(error, NULL, "expected %s, got the string \"%s\"", wanted,
                          json_string_value(value));
    }
    return tw_invalid(error, NULL, "expected %s, got %s", wanted, kinds[json_typeof(value)]);
}

static bool read_integer(const json_t *value, int64_t least, int64_t most, int64_t *integer,
                         tw_error *error) {
    if (!json_is_number(value)) {
        return expected("a whole number", value, error);
    }
    double real = json_number_value(value);
    bool whole = json_is_integer(value) || (real == rint(real) && fabs(real) < 0x1p63);
    if (whole) {
        *integer = json_is_integer(value) ? json_integer_value(value) : (int64_t)real;
    }
    if (!whole || *integer < least || *integer > most) {
        return tw_invalid(error, NULL,
                          "expected a whole number from %" PRId64 " to %" PRId64 ", got %.15g",
                          least, most, real);
    }
    return true;
}

static bool read_integer32(const json_t *value, int64_t least, int64_t most, uint32_t *slot,
                           tw_error *error) {
    int64_t integer;
    if (!read_integer(value, least, most, &integer, error)) {
        return false;
    }
    *slot = (uint32_t)integer;
    return true;
}

static bool read_enum(tw_arena *arena, const ProtobufCEnumDescriptor *type, const json_t *value,
                      int *slot, tw_error *error) {
    const char *text = json_is_string(value) ? json_string_value(value) : "";
    // Standard proto3 JSON gives the value's whole name, or its number.
    for (unsigned i = 0; i < type->n_values; i++) {
        if (json_is_integer(value) ? json_integer_value(value) == type->values[i].value
                                   : strcmp(text, type->values[i].name) == 0) {
            *slot = type->values[i].value;
            return true;
        }
    }
    // The first value is UNSPECIFIED, which is said by leaving the field out.
    for (unsigned i = 1; i < type->n_values; i++) {
        if (strcasecmp(text, tw_enum_short_name(type, &type->values[i])) == 0) {
            *slot = type->values[i].value;
            return true;
        }
    }
    tw_buffer choices = {.arena = arena};
    tw_buffer_text(&choices, "one of");
    for (unsigned i = 1; i < type->n_values; i++) {
        tw_buffer_text(&choices, i > 1 ? ", " : " ");
        tw_enum_write(&choices, type, type->values[i].value);
    }
    return tw_buffer_check(&choices, error) && expected(choices.data, value, error);
}

static bool read_plain_value(tw_arena *arena, const ProtobufCFieldDescriptor *field,
                             const json_t *value, void *slot, tw_error *error) {
    switch (field->type) {
    case PROTOBUF_C_TYPE_DOUBLE:
        *(double *)slot = json_number_value(value);
        return json_is_number(value) || expected("a number", value, error);
    case PROTOBUF_C_TYPE_INT32:
        return read_integer32(value, INT32_MIN, INT32_MAX, slot, error);
    case PROTOBUF_C_TYPE_UINT32:
        return read_integer32(value, 0, UINT32_MAX, slot, error);
    case PROTOBUF_C_TYPE_INT64:
        return read_integer(value, INT64_MIN, INT64_MAX, slot, error);
    case PROTOBUF_C_TYPE_UINT64:
        return read_integer(value, 0, INT64_MAX, slot, error);
    case PROTOBUF_C_TYPE_BOOL:
        *(protobuf_c_boolean *)slot = json_is_true(value);
        return json_is_boolean(value) || expected("true or false", value, error);
    case PROTOBUF_C_TYPE_ENUM:
        return read_enum(arena, field->descriptor, value, slot, error);
    case PROTOBUF_C_TYPE_STRING:
        if (!json_is_string(value)) {
            return expected("a string", value, error);
        }
        *(char **)slot = tw_arena_text(arena, json_string_value(value), json_string_length(value));
        return *(char **)slot || tw_no_memory(error);
    case PROTOBUF_C_TYPE_MESSAGE:
        *(void **)slot = tw_json_decode(arena, field->descriptor, value, error);
        return *(void **)slot != NULL;
    default:
        return tw_invalid(error, NULL, "this field cannot be given as text");
    }
}

static bool takes_number(const ProtobufCFieldDescriptor *field) {
    return field->type != PROTOBUF_C_TYPE_STRING && field->type != PROTOBUF_C_TYPE_BYTES &&
           field->type != PROTOBUF_C_TYPE_BOOL && field->type != PROTOBUF_C_TYPE_ENUM &&
           field->type != PROTOBUF_C_TYPE_MESSAGE;
}

// Standard proto3 JSON may put any number in quotes, and always does so with those of 64 bits.
static bool read_value(tw_arena *arena, const ProtobufCFieldDescriptor *field, const json_t *value,
                       void *slot, tw_error *error) {
    const char *text = json_string_value(value);
    bool quoted = text && takes_number(field) && !text[strspn(text, "+-.0123456789Ee")];
    json_t *number = quoted ? json_loads(text, JSON_DECODE_ANY, NULL) : NULL;
    bool read = read_plain_value(arena, field, number ? number : value, slot, error);
    json_decref(number);
    return read;
}

static bool read_list(tw_arena *arena, ProtobufCMessage *message,
                      const ProtobufCFieldDescriptor *field, const json_t *list, tw_error *error) {
    if (!json_is_array(list)) {
        return expected("a list", list, error);
    }
    size_t count = json_array_size(list), item_size = tw_field_item_size(field);
    char *items = tw_arena_reserve(arena, count, item_size);
    if (!items) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        if (!read_value(arena, field, json_array_get(list, i), items + i * item_size, error)) {
            return tw_fail_within(error, "[%zu]", i);
        }
    }
    *(void **)tw_field_member(message, field) = items;
    *(size_t *)tw_field_quantifier(message, field) = count;
    return true;
}

static bool read_field(tw_arena *arena, ProtobufCMessage *message,
                       const ProtobufCFieldDescriptor *field, const json_t *value,
                       tw_error *error) {
    if (tw_field_is_repeated(field)) {
        return read_list(arena, message, field, value, error);
    }
    if (tw_field_in_oneof(field)) {
        uint32_t *chosen = tw_field_quantifier(message, field);
        if (*chosen && *chosen != field->id) {
            return tw_invalid(
                error, NULL, "cannot be given together with %s",
                protobuf_c_message_descriptor_get_field(message->descriptor, *chosen)->name);
        }
        *chosen = field->id;
    }
    return read_value(arena, field, value, tw_field_member(message, field), error);
}

static const ProtobufCFieldDescriptor *find_field(tw_arena *arena,
                                                  const ProtobufCMessageDescriptor *type,
                                                  const char *name, tw_error *error) {
    const ProtobufCFieldDescriptor *field =
        protobuf_c_message_descriptor_get_field_by_name(type, name);
    for (unsigned i = 0; !field && i < type->n_fields; i++) {
        field = tw_is_json_name_of(name, type->fields[i].name) ? &type->fields[i] : NULL;
    }
    if (!field) {
        tw_buffer known = {.arena = arena};
        for (unsigned i = 0; i < type->n_fields; i++) {
            tw_buffer_printf(&known, "%s%s", i ? ", " : "; the known ones are ",
                             type->fields[i].name);
        }
        tw_error_set(error, TW_ERROR_INVALID, "unknown_field", name, "unknown field \"%s\"%s", name,
                     known.data ? known.data : "");
    }
    return field;
}

static bool read_message(tw_arena *arena, ProtobufCMessage *message, const json_t *object,
                         tw_error *error) {
    if (message->descriptor == &google__protobuf__timestamp__descriptor) {
        return (json_is_string(object) &&
                tw_rfc3339_read(json_string_value(object),
                                (Google__Protobuf__Timestamp *)message)) ||
               expected("an RFC 3339 time such as 2030-06-01T12:00:00Z", object, error);
    }
    if (!json_is_object(object)) {
        return expected("an object", object, error);
    }
    const char *name;
    json_t *value;
    json_object_foreach((json_t *)object, name, value) {
        const ProtobufCFieldDescriptor *field = find_field(arena, message->descriptor, name, error);
        if (!field) {
            return false;
        }
        if (strcmp(name, field->name) != 0 && json_object_get(object, field->name)) {
            return tw_fail(error, TW_ERROR_INVALID, "duplicate_field", field->name,
                           "the field is given twice, also as %s", name);
        }
        if (!json_is_null(value) && !read_field(arena, message, field, value, error)) {
            return tw_fail_within(error, "%s", name);
        }
    }
    return true;
}

void *tw_json_decode(tw_arena *arena, const ProtobufCMessageDescriptor *type, const json_t *value,
                     tw_error *error) {
    ProtobufCMessage *message = tw_message_new(arena, type);
    bool read = message ? read_message(arena, message, value, error) : tw_no_memory(error);
    return read ? message : NULL;
}

void *tw_json_read(tw_arena *arena, const ProtobufCMessageDescriptor *type, const char *text,
                   size_t size, tw_error *error) {
    json_t *value = tw_json_parse(text, size, error);
    void *message = value ? tw_json_decode(arena, type, value, error) : NULL;
    json_decref(value);
    return message;
}

// Text that is not the number or boolean that the field wants stays a string, to be refused as one.
static json_t *parse_scalar(const ProtobufCFieldDescriptor *field, const char *text, size_t size) {
    bool quoted = field->type == PROTOBUF_C_TYPE_STRING || field->type == PROTOBUF_C_TYPE_ENUM ||
                  field->type == PROTOBUF_C_TYPE_MESSAGE || text[0] == '[' || text[0] == '{';
    json_t *value = quoted ? NULL : json_loadb(text, size, JSON_DECODE_ANY, NULL);
    return value ? value : json_stringn(text, size);
}

static json_t *parse_list(const ProtobufCFieldDescriptor *field, const char *text) {
    json_t *list = json_array();
    while (*text) {
        size_t size = strcspn(text, ",");
        if (json_array_append_new(list, parse_scalar(field, text, size)) != 0) {
            json_decref(list);
            return NULL;
        }
        text += size + (text[size] == ',');
    }
    return list;
}

static bool set_field(tw_arena *arena, ProtobufCMessage *message,
                      const ProtobufCFieldDescriptor *field, const char *text, tw_error *error) {
    if (!tw_utf8_is_text(text, strlen(text))) {
        return tw_invalid(error, NULL, "expected UTF-8 text");
    }
    json_t *value = tw_field_is_repeated(field) ? parse_list(field, text)
                                                : parse_scalar(field, text, strlen(text));
    bool read = value ? read_field(arena, message, field, value, error) : tw_no_memory(error);
    json_decref(value);
    return read;
}

static bool set_nested(tw_arena *arena, ProtobufCMessage *message,
                       const ProtobufCFieldDescriptor *field, const char *path, const char *text,
                       tw_error *error) {
    if (field->type != PROTOBUF_C_TYPE_MESSAGE || tw_field_is_repeated(field) ||
        tw_field_in_oneof(field)) {
        return tw_invalid(error, NULL, "has no field \"%s\"", path);
    }
    ProtobufCMessage **nested = tw_field_member(message, field);
    if (!*nested) {
        *nested = tw_message_new(arena, field->descriptor);
    }
    return *nested ? tw_json_set(arena, *nested, path, text, error) : tw_no_memory(error);
}

bool tw_json_set(tw_arena *arena, ProtobufCMessage *message, const char *path, const char *text,
                 tw_error *error) {
    size_t length = strcspn(path, ".");
    const char *name = tw_arena_text(arena, path, length);
    if (!name) {
        return tw_no_memory(error);
    }
    const ProtobufCFieldDescriptor *field = find_field(arena, message->descriptor, name, error);
    if (!field) {
        return false;
    }
    bool set = path[length] ? set_nested(arena, message, field, path + length + 1, text, error)
                            : set_field(arena, message, field, text, error);
    return set || tw_fail_within(error, "%s", name);
}
