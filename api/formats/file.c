#include "api/formats/file.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

bool tw_name_ends_in(const char *name, const char *extension) {
    size_t length = strlen(name), tail = strlen(extension);
    return length >= tail && strcasecmp(name + length - tail, extension) == 0;
}

bool tw_file_begins_with(const tw_file *file, const void *magic, size_t size) {
    return file->size >= size && memcmp(file->data, magic, size) == 0;
}

uint64_t tw_hash_bytes(const void *data, size_t size) {
    const uint8_t *bytes = data;
    uint64_t hash = 0xCBF29CE484222325;
    for (size_t i = 0; i < size; i++) {
        hash = (hash ^ bytes[i]) * 0x100000001B3;
    }
    return hash;
}

bool tw_fail_at(tw_error *error, const char *format, ...) {
    char place[sizeof error->field];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(place, sizeof place, format, arguments);
    va_end(arguments);
    tw_trim_partial_utf8(place);
    tw_error cause = *error;
    return tw_fail(error, cause.kind, cause.code, cause.field, "%s: %s", place, cause.message);
}
