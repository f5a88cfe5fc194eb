// Text that grows in an arena. Running out of memory is remembered, so a writer appends freely and
// checks once, with tw_buffer_check.
#pragma once

#include "planners/base/arena.h"

// `(tw_buffer){.arena = arena}` is empty. After any append that worked, data[size] is a NUL.
typedef struct {
    tw_arena *arena;
    char *data;
    size_t size, capacity;
    bool failed;
} tw_buffer;

void tw_buffer_add(tw_buffer *buffer, const void *data, size_t size);
void tw_buffer_text(tw_buffer *buffer, const char *text);
void tw_buffer_printf(tw_buffer *buffer, const char *format, ...) TW_PRINTF(2);

// A finite value as "%.*f" writes it, but much faster, with halves rounded away from zero and
// never as "-0". `decimals` is at most 9.
void tw_buffer_fixed(tw_buffer *buffer, double value, int decimals);
// The same without trailing zeros: "90", "4017.1".
void tw_buffer_trimmed(tw_buffer *buffer, double value, int decimals);

// False if any append ran out of memory.
bool tw_buffer_check(const tw_buffer *buffer, tw_error *error);
