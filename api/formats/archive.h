// ZIP archives and gzip files, read from memory.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"

enum {
    TW_MAX_ARCHIVE_MEMBERS = 10000,
    TW_MAX_UNZIPPED_MIB = 256 // that one call gives
};

typedef struct {
    tw_file *items;
    size_t count, capacity;
} tw_files;

bool tw_is_archive(const tw_file *file);

// Unzips into `arena` each member whose name ends in one of `extensions`, a list that ends in null.
bool tw_archive_read(const tw_file *file, const char *const *extensions, tw_arena *arena,
                     tw_files *members, tw_error *error);

typedef struct {
    const char *path; // within the archive
    const char *name; // the end of `path`, without folders
    uint64_t index, size;
} tw_archive_entry;

// An archive whose members are unzipped one at a time. One thread uses it at a time.
typedef struct {
    struct zip *zip;
    tw_archive_entry *items;
    size_t count, capacity;
} tw_archive;

// Lists the members that tw_archive_read would give. `file` must outlive the archive. Close it even
// on failure.
bool tw_archive_open(const tw_file *file, const char *const *extensions, tw_arena *arena,
                     tw_archive *archive, tw_error *error);
bool tw_archive_unzip(const tw_archive *archive, const tw_archive_entry *entry, tw_arena *arena,
                      tw_file *member, tw_error *error);
void tw_archive_close(tw_archive *archive);

bool tw_is_gzip(const tw_file *file);
// The content of a gzip file, whose name lacks the ".gz".
bool tw_gunzip(const tw_file *file, tw_arena *arena, tw_file *content, tw_error *error);
