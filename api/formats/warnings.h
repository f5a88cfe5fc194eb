// What a reader approximated or left out. Running out of memory is remembered until the end.
#pragma once

#include "planners/base/arena.h"

enum {
    TW_MAX_WARNINGS = 1000 // the rest are counted
};

// `(tw_warnings){.arena = arena}` is empty.
typedef struct {
    tw_arena *arena;
    char **items;
    size_t count, capacity, left_out;
    bool failed;
} tw_warnings;

// Adds a warning, unless the same one is there already.
void tw_warn(tw_warnings *warnings, const char *format, ...) TW_PRINTF(2);

// Hands the warnings to a message's repeated field.
bool tw_warnings_finish(tw_warnings *warnings, char ***items, size_t *count, tw_error *error);
