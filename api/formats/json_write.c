#include "api/formats/json.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "api/fields.h"
#include "api/rfc3339.h"
#include "api/utf8.h"

enum {
    DEGREE_DECIMALS = 8,
    METRE_AND_SECOND_DECIMALS = 3,
    OTHER_DECIMALS = 6,
};

void tw_json_write_string(tw_buffer *out, const char *text) {
    const char *end = text + strlen(text);
    tw_buffer_add(out, "\"", 1);
    while (text < end) {
        size_t size = tw_utf8_character_size(text, (size_t)(end - text));
        if (size == 0) {
            tw_buffer_text(out, "\\ufffd");
        } else if (*text == '"' || *text == '\\') {
            tw_buffer_add(out, (char[]){'\\', *text}, 2);
        } else if ((unsigned char)*text < ' ') {
            tw_buffer_printf(out, "\\u%04x", (unsigned)*text);
        } else {
            tw_buffer_add(out, text, size);
        }
        text += size ? size : 1;
    }
    tw_buffer_add(out, "\"", 1);
}

static bool is_one_of(const char *word, const char *const *words) {
    while (*words && (word[0] != (*words)[0] || strcmp(word, *words) != 0)) {
        words++;
    }
    return *words != NULL;
}

// The last word of a field's name is its unit, and sets the precision.
static void write_real(tw_buffer *out, const char *name, double value) {
    static const char *const degrees[] = {"lat", "lon", "south", "west", "north", "east", NULL};
    static const char *const metres_and_seconds[] = {"m", "s", "ms", NULL};
    static const double least_with_four_digits = 1e-3, least_with_exponent = 1e15;
    const char *separator = strrchr(name, '_'), *unit = separator ? separator + 1 : name;
    if (!isfinite(value)) {
        tw_buffer_text(out, "null");
    } else if (fabs(value) >= least_with_exponent) {
        tw_buffer_printf(out, "%.16e", value);
    } else if (is_one_of(unit, metres_and_seconds)) {
        tw_buffer_trimmed(out, value, METRE_AND_SECOND_DECIMALS);
    } else if (is_one_of(unit, degrees)) {
        tw_buffer_fixed(out, value, DEGREE_DECIMALS);
    } else if (value == 0 || fabs(value) >= least_with_four_digits) {
        tw_buffer_trimmed(out, value, OTHER_DECIMALS);
    } else {
        tw_buffer_printf(out, "%.4g", value);
    }
}

static void write_value(tw_buffer *out, const ProtobufCFieldDescriptor *field, const void *slot) {
    switch (field->type) {
    case PROTOBUF_C_TYPE_DOUBLE:
        write_real(out, field->name, *(const double *)slot);
        break;
    case PROTOBUF_C_TYPE_INT32:
        tw_buffer_fixed(out, *(const int32_t *)slot, 0);
        break;
    case PROTOBUF_C_TYPE_UINT32:
        tw_buffer_fixed(out, *(const uint32_t *)slot, 0);
        break;
    case PROTOBUF_C_TYPE_INT64:
        tw_buffer_printf(out, "%" PRId64, *(const int64_t *)slot);
        break;
    case PROTOBUF_C_TYPE_UINT64:
        tw_buffer_printf(out, "%" PRIu64, *(const uint64_t *)slot);
        break;
    case PROTOBUF_C_TYPE_BOOL:
        tw_buffer_text(out, *(const protobuf_c_boolean *)slot ? "true" : "false");
        break;
    case PROTOBUF_C_TYPE_ENUM:
        tw_buffer_add(out, "\"", 1);
        tw_enum_write(out, field->descriptor, *(const int *)slot);
        tw_buffer_add(out, "\"", 1);
        break;
    case PROTOBUF_C_TYPE_STRING:
        tw_json_write_string(out, *(const char *const *)slot);
        break;
    case PROTOBUF_C_TYPE_MESSAGE:
        tw_json_write(out, *(const ProtobufCMessage *const *)slot);
        break;
    default:
        tw_buffer_text(out, "null");
    }
}

static bool says_nothing(const ProtobufCFieldDescriptor *field, const void *slot) {
    switch (field->type) {
    case PROTOBUF_C_TYPE_DOUBLE:
        return !isfinite(*(const double *)slot);
    case PROTOBUF_C_TYPE_ENUM:
        return *(const int *)slot == 0;
    case PROTOBUF_C_TYPE_STRING:
        return **(const char *const *)slot == '\0';
    default:
        return field->type == PROTOBUF_C_TYPE_BYTES;
    }
}

static void write_list(tw_buffer *out, const ProtobufCFieldDescriptor *field, const char *items,
                       size_t count) {
    size_t item_size = tw_field_item_size(field);
    tw_buffer_add(out, "[", 1);
    for (size_t i = 0; i < count; i++) {
        tw_buffer_add(out, ",", i > 0);
        write_value(out, field, items + i * item_size);
    }
    tw_buffer_add(out, "]", 1);
}

void tw_json_write(tw_buffer *out, const ProtobufCMessage *message) {
    const ProtobufCMessageDescriptor *type = message->descriptor;
    if (type == &google__protobuf__timestamp__descriptor) {
        tw_buffer_add(out, "\"", 1);
        tw_rfc3339_write(out, (const Google__Protobuf__Timestamp *)message);
        tw_buffer_add(out, "\"", 1);
        return;
    }
    bool first = true;
    for (unsigned i = 0; i < type->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &type->fields[i];
        size_t count;
        const void *values = tw_field_values(message, field, &count);
        if (!tw_field_is_repeated(field) && (count == 0 || says_nothing(field, values))) {
            continue;
        }
        tw_buffer_add(out, first ? "{\"" : ",\"", 2);
        tw_buffer_text(out, field->name);
        tw_buffer_add(out, "\":", 2);
        first = false;
        if (tw_field_is_repeated(field)) {
            write_list(out, field, values, count);
        } else {
            write_value(out, field, values);
        }
    }
    tw_buffer_text(out, first ? "{}" : "}");
}
