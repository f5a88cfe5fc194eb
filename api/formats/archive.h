// ZIP archives, read from memory.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"

enum {
    TW_MAX_ARCHIVE_MEMBERS = 10000,
    TW_MAX_UNZIPPED_MIB = 256 // of all the members that are wanted
};

typedef struct {
    tw_file *items;
    size_t count, capacity;
} tw_files;

bool tw_is_archive(const tw_file *file);

// Unzips into `arena` each member whose name ends in one of `extensions`, a list that ends in null.
bool tw_archive_read(const tw_file *file, const char *const *extensions, tw_arena *arena,
                     tw_files *members, tw_error *error);
