// A file that came from a user, in memory.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "planners/base/error.h"

#define TW_FOOT_M 0.3048

typedef struct {
    const char *name; // without folders; empty if unknown. It is only ever text, never a path.
    const void *data;
    size_t size;
} tw_file;

// Whether the name ends in `extension`, such as ".kml", in any letter case.
bool tw_name_ends_in(const char *name, const char *extension);
bool tw_file_begins_with(const tw_file *file, const void *magic, size_t size);

// A 64-bit FNV-1a hash. It tells things apart, and is no defence against forgery.
uint64_t tw_hash_bytes(const void *data, size_t size);

// The two ways in which a file as a whole is refused. Both are false.
#define tw_unrecognised(error, ...)                                                                \
    tw_fail(error, TW_ERROR_INVALID, "unknown_format", NULL, __VA_ARGS__)
#define tw_too_large(error, ...) tw_fail(error, TW_ERROR_TOO_LARGE, "too_large", NULL, __VA_ARGS__)

// Puts "line 12: ", or the like, in front of the error's message. Always false.
bool tw_fail_at(tw_error *error, const char *format, ...) TW_PRINTF(2);
