#include "api/buffer.h"

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

// Counts `size` more bytes as written and returns where they go, or null.
static char *extend(tw_buffer *buffer, size_t size) {
    size_t needed = buffer->size + size + 1;
    if (buffer->failed ||
        (needed > buffer->capacity &&
         !tw_arena_grow(buffer->arena, &buffer->data, &buffer->capacity, needed, 1))) {
        buffer->failed = true;
        return NULL;
    }
    char *room = buffer->data + buffer->size;
    buffer->size += size;
    room[size] = '\0';
    return room;
}

void tw_buffer_add(tw_buffer *buffer, const void *data, size_t size) {
    char *room = extend(buffer, size);
    if (room && size) {
        memcpy(room, data, size);
    }
}

void tw_buffer_text(tw_buffer *buffer, const char *text) {
    tw_buffer_add(buffer, text, strlen(text));
}

void tw_buffer_printf(tw_buffer *buffer, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    buffer->failed |= length < 0;
    char *room = extend(buffer, (size_t)length);
    if (room) {
        va_start(arguments, format);
        vsnprintf(room, (size_t)length + 1, format, arguments);
        va_end(arguments);
    }
}

void tw_buffer_fixed(tw_buffer *buffer, double value, int decimals) {
    static const double scales[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
    static const double exact_below = 0x1p52;
    double scaled = fabs(value) * scales[decimals];
    if (!(scaled < exact_below)) {
        tw_buffer_printf(buffer, "%.*f", decimals, value);
        return;
    }
    uint64_t units = (uint64_t)llround(scaled);
    bool negative = value < 0 && units > 0;
    char digits[32];
    char *end = digits + sizeof digits, *first = end;
    for (int place = 0; units > 0 || place <= decimals; place++, units /= 10) {
        if (place == decimals && decimals > 0) {
            *--first = '.';
        }
        *--first = (char)('0' + units % 10);
    }
    if (negative) {
        *--first = '-';
    }
    tw_buffer_add(buffer, first, (size_t)(end - first));
}

void tw_buffer_trimmed(tw_buffer *buffer, double value, int decimals) {
    tw_buffer_fixed(buffer, value, decimals);
    if (buffer->failed || decimals == 0) {
        return;
    }
    while (buffer->data[buffer->size - 1] == '0') {
        buffer->size--;
    }
    if (buffer->data[buffer->size - 1] == '.') {
        buffer->size--;
    }
    buffer->data[buffer->size] = '\0';
}

bool tw_buffer_check(const tw_buffer *buffer, tw_error *error) {
    return !buffer->failed || tw_no_memory(error);
}
