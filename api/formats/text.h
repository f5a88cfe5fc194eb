// The one place where users' bytes become text.
#pragma once

#include "planners/base/arena.h"

// Valid UTF-8 that ends in its only NUL.
typedef struct {
    char *chars;
    size_t size;
    bool legacy; // it was not Unicode, and was read as Windows-1252, which includes Latin-1
} tw_text;

// Copies UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows-1252.
// Refuses binary data and broken Unicode, naming the place.
bool tw_text_decode(const void *data, size_t size, tw_arena *arena, tw_text *text, tw_error *error);
