#include "api/formats/forecasts/grib_sections.h"

#include <string.h>

#include "api/formats/forecasts/readers.h"

enum {
    MAX_HEADING_BYTES = 128, // of a WMO bulletin, before a message
    START_BYTES = 16,
    END_BYTES = 4,
    BITMAP = 6,
    DATA = 7,
    BITMAP_FOLLOWS = 0,
    BITMAP_AS_BEFORE = 254,
};

static uint64_t big_endian(const uint8_t *bytes, size_t count) {
    uint64_t value = 0;
    for (size_t i = 0; i < count; i++) {
        value = value << 8 | bytes[i];
    }
    return value;
}

static const uint8_t *find_start(const uint8_t *at, size_t size) {
    return memmem(at, size < MAX_HEADING_BYTES ? size : MAX_HEADING_BYTES, "GRIB", 4);
}

bool tw_is_grib(const tw_file *file) {
    return file->size > 0 && find_start(file->data, file->size);
}

static bool may_follow(unsigned number, unsigned previous) {
    return previous == DATA ? number >= 2 && number <= 4
                            : number == previous + 1 || (previous == 1 && number == 3);
}

static bool split_message(const uint8_t *start, size_t size, size_t message, tw_arena *arena,
                          tw_grib_fields *fields, tw_error *error) {
    static const size_t SHORTEST[] = {0, 21, 5, 14, 11, 11, 6, 5};
    tw_grib_field field = {.sections = {start}, .message = message, .discipline = start[6]};
    const uint8_t *at = start + START_BYTES, *end = start + size - END_BYTES, *bitmap = NULL;
    unsigned previous = 0;
    while (end - at >= 5) {
        size_t length = big_endian(at, 4);
        unsigned number = at[4];
        if (!may_follow(number, previous) || length < SHORTEST[number] ||
            length > (size_t)(end - at)) {
            break;
        }
        field.sections[number] = at;
        if (number == BITMAP && at[5] == BITMAP_FOLLOWS) {
            bitmap = at;
        } else if (number == BITMAP && at[5] == BITMAP_AS_BEFORE) {
            if (!bitmap) {
                break;
            }
            field.sections[BITMAP] = bitmap;
        } else if (number == DATA) {
            field.category = field.sections[4][9];
            field.parameter = field.sections[4][10];
            if (!TW_PUSH(arena, fields, field)) {
                return tw_no_memory(error);
            }
        }
        previous = number;
        at += length;
    }
    return (at == end && previous == DATA && memcmp(end, "7777", END_BYTES) == 0) ||
           tw_invalid(error, NULL, "GRIB message %zu is damaged after its section %u", message,
                      previous);
}

static bool measure_message(const uint8_t *start, size_t left, size_t message, size_t *size,
                            tw_error *error) {
    if (left >= START_BYTES && start[7] == 1) {
        return tw_invalid(error, NULL,
                          "message %zu is GRIB edition 1; convert the file with "
                          "'grib_set -s edition=2', or download it as NetCDF",
                          message);
    }
    *size = left >= START_BYTES ? big_endian(start + 8, 8) : SIZE_MAX;
    if (left >= START_BYTES && (start[7] != 2 || *size < START_BYTES + END_BYTES)) {
        return tw_invalid(error, NULL, "GRIB message %zu is damaged at its start", message);
    }
    return *size <= left ||
           tw_invalid(error, NULL, "the file is truncated: it ends within GRIB message %zu",
                      message);
}

// Padding, or the end of a bulletin.
static bool is_filler(uint8_t byte) {
    return byte == 0 || byte == '\r' || byte == '\n' || byte == ' ' || byte == 3;
}

bool tw_grib_split(const tw_file *file, tw_arena *arena, tw_grib_fields *fields, tw_error *error) {
    const uint8_t *at = file->data, *end = at + file->size;
    for (size_t message = 1;; message++) {
        while (at < end && is_filler(*at)) {
            at++;
        }
        if (at == end) {
            return true;
        }
        const uint8_t *start = find_start(at, (size_t)(end - at));
        size_t size;
        if (!start) {
            return tw_invalid(
                error, NULL, "the file is truncated or damaged where GRIB message %zu should begin",
                message);
        }
        if (!measure_message(start, (size_t)(end - start), message, &size, error) ||
            !split_message(start, size, message, arena, fields, error)) {
            return false;
        }
        at = start + size;
    }
}

static size_t section_size(const tw_grib_field *field, size_t number) {
    return number == 0               ? START_BYTES
           : field->sections[number] ? big_endian(field->sections[number], 4)
                                     : 0;
}

uint8_t *tw_grib_message(const tw_grib_field *field, tw_arena *arena, size_t *size) {
    *size = END_BYTES;
    for (size_t i = 0; i <= DATA; i++) {
        *size += section_size(field, i);
    }
    uint8_t *message = tw_arena_reserve(arena, *size, 1), *at = message;
    if (!message) {
        return NULL;
    }
    for (size_t i = 0; i <= DATA; i++) {
        at = field->sections[i] ? mempcpy(at, field->sections[i], section_size(field, i)) : at;
    }
    memset(at, '7', END_BYTES);
    for (size_t i = 0; i < 8; i++) {
        message[START_BYTES - 1 - i] = (uint8_t)((uint64_t)*size >> 8 * i);
    }
    return message;
}
