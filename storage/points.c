#include "storage/points.h"

#include <endian.h>
#include <string.h>

// Every member of tw_point, in the struct's order, with the number under which it is stored. A
// number keeps its meaning for ever. A member may be a double, an integer or an enum.
#define POINT_FIELDS(FIELD)                                                                        \
    FIELD(1, t_s)                                                                                  \
    FIELD(2, lat)                                                                                  \
    FIELD(3, lon)                                                                                  \
    FIELD(4, alt_m)                                                                                \
    FIELD(5, heading_deg)                                                                          \
    FIELD(6, phase)

#define TYPE_OF(member) __typeof__((tw_point){0}.member)
// NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a member
#define AS_MEMBER(number, member) TYPE_OF(member) member;
_Static_assert(sizeof(struct {POINT_FIELDS(AS_MEMBER)}) == sizeof(tw_point),
               "tw_point has changed: give each new member a row in POINT_FIELDS");

#define AS_NUMBER(number, member) number,
static const uint8_t CURRENT_FIELDS[] = {POINT_FIELDS(AS_NUMBER)};
static const uint8_t VERSION_0_FIELDS[] = {1, 2, 3, 4, 5};
static const uint8_t MARK[] = {'T', 'W', 'P', 'A', 'T', 'H', 0xFF, 0x7F};

enum {
    VERSION = 1,
    VERSION_AT = sizeof MARK,
    FIELD_COUNT_AT,
    FIELDS_AT,
    VALUE_BYTES = 8,
};

typedef struct {
    const uint8_t *fields;
    size_t field_count, header_size;
} layout;

static uint8_t *put_value(uint8_t *at, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits = htole64(bits);
    memcpy(at, &bits, sizeof bits);
    return at + VALUE_BYTES;
}

static double value_at(const uint8_t *at) {
    uint64_t bits;
    memcpy(&bits, at, sizeof bits);
    bits = le64toh(bits);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

uint8_t *tw_points_encode(const tw_point *points, size_t count, tw_arena *arena, size_t *size) {
    size_t header_size = FIELDS_AT + sizeof CURRENT_FIELDS;
    *size = header_size + count * sizeof CURRENT_FIELDS * VALUE_BYTES;
    uint8_t *bytes = tw_arena_reserve(arena, *size, 1);
    if (!bytes) {
        return NULL;
    }
    memcpy(bytes, MARK, sizeof MARK);
    bytes[VERSION_AT] = VERSION;
    bytes[FIELD_COUNT_AT] = sizeof CURRENT_FIELDS;
    memcpy(bytes + FIELDS_AT, CURRENT_FIELDS, sizeof CURRENT_FIELDS);
    uint8_t *at = bytes + header_size;
    for (size_t i = 0; i < count; i++) {
#define PUT(number, member) at = put_value(at, (double)points[i].member);
        POINT_FIELDS(PUT)
    }
    return bytes;
}

static void set_field(tw_point *point, uint8_t field, double value) {
#define SET(number, member)                                                                        \
    case number:                                                                                   \
        point->member = (TYPE_OF(member))value;                                                    \
        break;
    switch (field) {
        POINT_FIELDS(SET)
    default:
        break;
    }
}

static bool unreadable(tw_error *error, const char *why) {
    return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "a stored path cannot be read: %s",
                   why);
}

static bool read_layout(const uint8_t *bytes, size_t size, layout *found, tw_error *error) {
    if (size < sizeof MARK || memcmp(bytes, MARK, sizeof MARK) != 0) {
        *found = (layout){VERSION_0_FIELDS, sizeof VERSION_0_FIELDS, 0};
        return true;
    }
    if (size > VERSION_AT && bytes[VERSION_AT] != VERSION) {
        return unreadable(error, "a later release of Talweg wrote it");
    }
    if (size < FIELDS_AT || size - FIELDS_AT < bytes[FIELD_COUNT_AT]) {
        return unreadable(error, "its header is cut short");
    }
    *found = (layout){bytes + FIELDS_AT, bytes[FIELD_COUNT_AT], FIELDS_AT + bytes[FIELD_COUNT_AT]};
    for (size_t i = 0; i < sizeof VERSION_0_FIELDS; i++) {
        if (!memchr(found->fields, VERSION_0_FIELDS[i], found->field_count)) {
            return unreadable(error, "its points lack a time, a position or a heading");
        }
    }
    return true;
}

bool tw_points_decode(const uint8_t *bytes, size_t size, tw_arena *arena, tw_point **points,
                      size_t *count, tw_error *error) {
    layout stored = {0};
    if (!read_layout(bytes, size, &stored, error)) {
        return false;
    }
    size_t point_size = stored.field_count * VALUE_BYTES;
    if (point_size == 0 || (size - stored.header_size) % point_size != 0) {
        return unreadable(error, "it ends in the middle of a point");
    }
    *count = (size - stored.header_size) / point_size;
    *points = TW_NEW(arena, tw_point, *count);
    if (!*points) {
        return tw_no_memory(error);
    }
    size_t at = stored.header_size;
    for (size_t i = 0; i < *count; i++) {
        for (size_t field = 0; field < stored.field_count; field++, at += VALUE_BYTES) {
            set_field(&(*points)[i], stored.fields[field], value_at(bytes + at));
        }
    }
    return true;
}
