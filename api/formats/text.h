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

// Cuts the next line out of the text at `*rest`, whichever way it ends, and trims it. Null after
// the last.
char *tw_text_next_line(char **rest);
// Cuts the white space off both ends, in place.
char *tw_text_trim(char *text);

// These skip white space, and move `*at` on only if they find what they look for.
// A finite decimal number, such as "-12.5" or "1e3".
bool tw_text_take_number(const char **at, double *value);
// `word` in any letter case. If it ends in a letter, no letter may follow.
bool tw_text_take(const char **at, const char *word);

// Whether only white space is left.
bool tw_text_is_blank(const char *text);
// Whether the text is `word`, but for letter case and white space around it.
bool tw_text_is(const char *text, const char *word);
