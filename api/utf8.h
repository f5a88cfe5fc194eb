#pragma once

#include <stdbool.h>
#include <stddef.h>

// The length of the well-formed character at the start of `size` (at least 1) bytes, or 0.
size_t tw_utf8_character_size(const char *text, size_t size);

// Whether the bytes are well-formed UTF-8 without a NUL.
bool tw_utf8_is_text(const char *text, size_t size);

// Turns each byte that is not part of a well-formed character into '?', and returns `text`.
char *tw_utf8_mend(char *text);
