// The map console's static files, which are compiled into the binary.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// The Content-Security-Policy to serve them with: nothing from outside, and no inline script. The
// sources of images come last, so that a base map can be added.
#define TW_CONSOLE_POLICY                                                                          \
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "            \
    "img-src 'self' data:"

typedef struct {
    const char *content_type;
    const char *data; // static
    size_t size;
} tw_console_file;

// Finds "/" or "/console/NAME". False if there is no such file.
bool tw_console_find(const char *url_path, tw_console_file *file);
