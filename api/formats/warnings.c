#include "api/formats/warnings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    MOST_WARNING_BYTES = 512
};

static void append(tw_warnings *warnings, char *text) {
    warnings->failed |= !text || !TW_PUSH(warnings->arena, warnings, text);
}

void tw_warn(tw_warnings *warnings, const char *format, ...) {
    if (warnings->count == TW_MAX_WARNINGS) {
        warnings->left_out++;
        return;
    }
    char text[MOST_WARNING_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    tw_trim_partial_utf8(text);
    for (size_t i = 0; i < warnings->count; i++) {
        if (strcmp(warnings->items[i], text) == 0) {
            return;
        }
    }
    append(warnings, tw_arena_text(warnings->arena, text, strlen(text)));
}

bool tw_warnings_finish(tw_warnings *warnings, char ***items, size_t *count, tw_error *error) {
    if (warnings->left_out) {
        append(warnings, tw_arena_printf(warnings->arena, "and %zu more", warnings->left_out));
    }
    *items = warnings->items;
    *count = warnings->count;
    return !warnings->failed || tw_no_memory(error);
}
