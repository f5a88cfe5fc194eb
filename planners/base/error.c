#include "planners/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void tw_trim_partial_utf8(char *text) {
    size_t end = strlen(text), lead = end;
    while (lead > 0 && ((unsigned char)text[lead - 1] & 0xC0) == 0x80) {
        lead--;
    }
    if (lead == 0) {
        return;
    }
    unsigned char first = (unsigned char)text[--lead];
    size_t needed = first >= 0xF0 ? 4 : first >= 0xE0 ? 3 : first >= 0xC0 ? 2 : 1;
    if (end - lead < needed) {
        text[lead] = '\0';
    }
}

static void append(char *text, size_t capacity, const char *more) {
    size_t used = strlen(text), added = strnlen(more, capacity - 1 - used);
    memcpy(text + used, more, added);
    text[used + added] = '\0';
    tw_trim_partial_utf8(text);
}

void tw_error_set(tw_error *error, tw_error_kind kind, const char *code, const char *field,
                  const char *format, ...) {
    // The new error is built in a copy, because the arguments may point into the one it replaces.
    tw_error made = {.kind = kind, .code = code};
    append(made.field, sizeof made.field, field ? field : "");
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(made.message, sizeof made.message, format, arguments);
    va_end(arguments);
    tw_trim_partial_utf8(made.message);
    *error = made;
}

void tw_error_prefix(tw_error *error, const char *format, ...) {
    char path[sizeof error->field];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path, sizeof path, format, arguments);
    va_end(arguments);
    if (path[0] && error->field[0] && error->field[0] != '[') {
        append(path, sizeof path, ".");
    }
    append(path, sizeof path, error->field);
    memcpy(error->field, path, sizeof path);
}
