// A file that came from a user, in memory.
#pragma once

#include <stddef.h>

typedef struct {
    const char *name; // without folders; empty if unknown. It is only ever text, never a path.
    const void *data;
    size_t size;
} tw_file;
